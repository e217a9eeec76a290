// SPDX-License-Identifier: GPL-2.0-only
#include <assert.h>

#include "profiles/profile.h"

REGISTRY_DECLARE(profiles, struct profile);

const struct profile *profile_find(const char *name)
{
	for (size_t i = 0; i < registry_size(profiles); i++)
		if (!strcmp(registry_entry(profiles, i)->name, name))
			return registry_entry(profiles, i);
	return NULL;
}

const struct profile *profile_choose(struct config_section *section)
{
	size_t count = registry_size(profiles);
	const char **names = config_alloc(section, count * sizeof(*names));
	int index;

	for (size_t i = 0; i < count; i++)
		names[i] = registry_entry(profiles, i)->name;
	index = config_choose(section, "profile", names, count, -1);
	return index < 0 ? NULL : registry_entry(profiles, index);
}

/* How many profiles know the bytes, among those that have their ident or those that do not */
static size_t count_matches(const struct profibus_spec *spec, bool by_ident,
			    const struct profile **found)
{
	size_t count = 0;

	for (size_t i = 0; i < registry_size(profiles); i++) {
		const struct profile *profile = registry_entry(profiles, i);

		if ((profile->ident && profile->ident == spec->ident) == by_ident &&
		    profile->recognise(spec)) {
			*found = profile;
			count++;
		}
	}
	return count;
}

const struct profile *profile_recognise(const struct profibus_spec *spec)
{
	const struct profile *found = NULL;
	size_t count = count_matches(spec, true, &found) ?: count_matches(spec, false, &found);

	return count == 1 ? found : NULL;
}

static size_t find_option(const struct profibus_spec *spec, const char *name)
{
	size_t i = 0;

	while (i < spec->options_len && strcmp(spec->options[i].name, name))
		i++;
	return i;
}

void profile_set_option(struct profibus_spec *spec, const char *name, u32 value)
{
	size_t i = find_option(spec, name);

	assert(i < PROFIBUS_MAX_OPTIONS);
	snprintf(spec->options[i].name, sizeof(spec->options[i].name), "%s", name);
	spec->options[i].value = value;
	spec->options_len += i == spec->options_len;
}

u32 profile_get_option(const struct profibus_spec *spec, const char *name, u32 fallback)
{
	size_t i = find_option(spec, name);

	return i < spec->options_len ? spec->options[i].value : fallback;
}
