/* SPDX-License-Identifier: GPL-2.0-only */
/* A family of PROFIBUS encoders: its config keys, its bytes and its diagnosis. */
#ifndef PROFILES_PROFILE_H
#define PROFILES_PROFILE_H

#include "config/section.h"
#include "driver/profibus/plan.h"
#include "util/registry.h"
#include "util/report.h"

/**
 * struct profile - one value of the key "profile"
 * @name: in the config file, and of the kernel's driver
 * @ident: the default ident number, or 0 if the user must give one
 * @clocked: it follows the clock of an isochronous bus by default
 * @build: make @spec's Cfg and Prm bytes from the profile's keys. Not called if
 *	the bytes come from a GSD file, or from the keys "cfg" and "prm".
 * @finish: called on the bytes wherever they came from, unless the section has
 *	failed. Refuses or warns of what the device would not take, reads the keys
 *	that are in no byte, and sets options, flags, and the limits that are
 *	still 0. The keys that any slave has are applied afterwards; "isochronous"
 *	defaults to the flag as it is left here.
 * @state_scale: optional; read the keys that give the scale, where the parameters
 *	have bits that the profile does not know
 * @recognise: whether ident, Cfg and Prm bytes are of this family. A profile
 *	whose @ident matches wins over one that has none. Prm may be empty, as
 *	after a scan.
 * @diagnose: optional; add the meaning of a whole diagnosis, of at least 6 bytes
 *	and from the expected ident, to @report
 * @advise: optional; a sentence on why this device may have refused its start-up
 *	for @cause, or NULL
 * @suggest: optional; write keys that start a device of which a scan has the Cfg
 *	bytes, in @spec, and a diagnosis. Returns NULL, or what it had to guess, as
 *	words to follow "Address N", to free().
 */
struct profile {
	const char *name;
	u16 ident;
	bool clocked;
	void (*build)(struct config_section *section, const struct profibus_params *bus,
		      struct profibus_spec *spec);
	void (*finish)(struct config_section *section, const struct profibus_params *bus,
		       struct profibus_spec *spec);
	void (*state_scale)(struct config_section *section, struct profibus_spec *spec);
	bool (*recognise)(const struct profibus_spec *spec);
	void (*diagnose)(const struct profibus_spec *spec, const u8 *diag, size_t len,
			 json_object *report);
	const char *(*advise)(const struct profibus_spec *spec, enum profibus_cause cause);
	char *(*suggest)(const struct profibus_spec *spec, const u8 *diag, size_t len,
			 FILE *config);
};

#define PROFILE(object)	REGISTRY_ADD(profiles, object)

/* NULL if there is none of that name */
const struct profile *profile_find(const char *name);

/* Read the key "profile"; NULL if it is absent or bad. */
const struct profile *profile_choose(struct config_section *section);

/* The one profile that these bytes are of, or NULL if there is none or a doubt. */
const struct profile *profile_recognise(const struct profibus_spec *spec);

void profile_set_option(struct profibus_spec *spec, const char *name, u32 value);
u32 profile_get_option(const struct profibus_spec *spec, const char *name, u32 fallback);

#endif
