// SPDX-License-Identifier: GPL-2.0-only
#include "cli/options.h"
#include "cli/source.h"
#include "profibus/profidrive.h"
#include "util/command.h"
#include "util/log.h"
#include "util/parse.h"
#include "util/sysfs.h"

#define MAX_MAGNETS	30

static const char *explain(int error)
{
	switch (error) {
	case -ERANGE:
		return "the value is outside what the device can be preset to";
	case -ENODATA:
		return "it has no valid position now";
	case -EPERM:
		return "its bus is not in Operate, or only listens";
	case -EACCES:
		return "permission denied";
	case -ETIMEDOUT:
		return "the device did not take the value in time; is the axis at rest?";
	case -EIO:
		return "it was lost meanwhile; its position shows whether it took the value";
	case -ENODEV:
		return "it has been removed";
	case -ENOENT:
	case -EOPNOTSUPP:
		return "the device has no preset, or none with its settings";
	default:
		return strerror(-error);
	}
}

static bool has_profile(const struct sysfs_encoder *encoder, const char *name)
{
	char profile[32];

	return !sysfs_encoder_read(encoder, "name", profile, sizeof(profile)) &&
	       !strcmp(profile, name);
}

static bool is_profidrive(const struct sysfs_encoder *encoder)
{
	return has_profile(encoder, "profidrive");
}

static const char *explain_profidrive(int error)
{
	if (error == -ERANGE)
		return "not that value: POSITAL presets only to 0, as it has no parameter for one";
	if (error == -ENOENT || error == -EOPNOTSUPP)
		return "it needs \"preset = yes\", and on other makes than POSITAL \"dpv1 = yes\"";
	return explain(error);
}

static json_object *diagnosis_of(const char *name)
{
	json_object *report = report_object(NULL, NULL);
	int error = -ENODEV;

	for (size_t i = 0; i < registry_size(sources) && error == -ENODEV; i++)
		error = registry_entry(sources, i)->diag(name, NULL, report);
	return report;
}

/* A ring's helper counts the presets that it fails, and keeps the cause of the last one. */
static int preset_k3(const struct sysfs_encoder *encoder, const char *name, const char *attribute,
		     s64 value, const char *text)
{
	json_object *before = diagnosis_of(name), *after;
	int error = sysfs_encoder_write(encoder, attribute, text);
	const char *cause = explain(error);

	after = diagnosis_of(name);
	if (*report_get(after, "preset_failure") &&
	    strcmp(report_get(before, "failed_presets"), report_get(after, "failed_presets")))
		cause = report_get(after, "preset_failure");
	else if (error == -ETIMEDOUT)
		cause = "\"encbus run\" did not take the request; nothing was sent";
	if (error)
		log_error("%s: cannot preset to %lld: %s", name, value, cause);

	json_object_put(before);
	json_object_put(after);
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int preset_main(int argc, char **argv)
{
	const char *magnet_text = NULL, *channel, *name;
	bool relative = false;
	const struct cli_option options[] = {
		{ "magnet", .value = &magnet_text },
		{ "relative", .flag = &relative },
		{}
	};
	struct sysfs_encoder encoder;
	char attribute[64], text[32];
	s64 value, magnet = 1;
	unsigned int axes;
	int error;

	if (cli_parse(argc, argv, options, 2, 2) < 0 ||
	    !parse_argument("VALUE", argv[2], -S64_MAX, S64_MAX, &value) ||
	    (magnet_text && !parse_argument("--magnet", magnet_text, 1, MAX_MAGNETS, &magnet)))
		return EXIT_USAGE;

	name = argv[1];
	if (sysfs_encoder_find(name, &encoder)) {
		log_error("there is no encoder \"%s\"; see \"encbus list\"", name);
		return EXIT_FAILURE;
	}
	axes = sysfs_encoder_axes(&encoder, &channel);
	if (magnet > axes) {
		log_error("%s: there is no magnet %lld; it has %u", name, magnet, axes);
		return EXIT_FAILURE;
	}

	snprintf(attribute, sizeof(attribute), "%s%lld_preset", channel, magnet - 1);
	snprintf(text, sizeof(text), "%lld\n", value);
	if (relative && !is_profidrive(&encoder)) {
		log_error("%s: only an encoder with \"profile = profidrive\" has a relative preset",
			  name);
		return EXIT_FAILURE;
	}

	if (has_profile(&encoder, "k3"))
		return preset_k3(&encoder, name, attribute, value, text);

	error = relative ? profidrive_command(name, "shift", value, NULL) :
			   sysfs_encoder_write(&encoder, attribute, text);
	if (error && !(relative && error == -ECANCELED))
		log_error("%s: cannot %s %lld: %s", name, relative ? "shift by" : "preset to",
			  value,
			  is_profidrive(&encoder) ? explain_profidrive(error) : explain(error));
	return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

static const struct command preset = {
	.name = "preset",
	.summary = "make an encoder read a value at its present position",
	.help = "usage: encbus preset [--magnet N] [--relative] NAME VALUE\n"
		"\n"
		"Make the encoder NAME read VALUE counts where it is now, and wait until it does.\n"
		"The axis must be at rest. The device keeps the shift in its non-volatile memory.\n"
		"\n"
		"  --magnet N  of a transducer with several; 1 by default\n"
		"  --relative  shift a PROFIdrive encoder's position by VALUE\n",
	.main = preset_main,
};

COMMAND(preset);
