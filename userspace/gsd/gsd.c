// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>

#include "gsd/gsd.h"
#include "util/alloc.h"
#include "util/excerpt.h"
#include "util/log.h"
#include "util/text.h"

/* The room is always the next power of two, so it need not be kept. */
void *gsd_grow(void *items, u32 *count, size_t size)
{
	char *at;

	memcpy(&at, items, sizeof(at));
	if (!(*count & (*count - 1))) {
		at = xreallocarray(at, 2 * *count ?: 1, size);
		memcpy(items, &at, sizeof(at));
	}
	return memset(at + size * (*count)++, 0, size);
}

static __printf(2, 0) void add_text(struct gsd_error *error, const char *format, va_list args)
{
	size_t len = strlen(error->text), room = sizeof(error->text) - len;

	if ((size_t)vsnprintf(error->text + len, room, format, args) >= room)
		excerpt_mark_cut(error->text, sizeof(error->text));
}

int gsd_fail(struct gsd_error *error, const char *format, ...)
{
	va_list args;

	error->text[0] = '\0';
	va_start(args, format);
	add_text(error, format, args);
	va_end(args);
	return -EINVAL;
}

int gsd_fail_more(struct gsd_error *error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	add_text(error, format, args);
	va_end(args);
	return -EINVAL;
}

bool gsd_in_ranges(const struct gsd_ranges *ranges, s64 value)
{
	gsd_for_each(range, ranges)
		if (value >= range->min && value <= range->max)
			return true;
	return false;
}

const char *gsd_value_text(const struct gsd_parameter *parameter, s64 value)
{
	if (!parameter->text_list)
		return NULL;
	gsd_for_each(text, &parameter->text_list->texts)
		if (text->value == value)
			return text->text;
	return NULL;
}

struct gsd *gsd_load(const char *path)
{
	char *text = text_load(path, GSD_MAX_SIZE);
	struct gsd_error error;
	struct gsd *gsd;

	if (!text)
		return NULL;
	gsd = gsd_parse(path, text, &error);
	if (!gsd)
		log_error("%s", error.text);
	return gsd;
}

static void free_block(struct gsd_block *block)
{
	free(block->consts.at);
	free(block->refs.at);
}

void gsd_free(struct gsd *gsd)
{
	if (!gsd)
		return;

	gsd_for_each(module, &gsd->modules)
		free_block(&module->block);
	gsd_for_each(slot, &gsd->slots)
		free(slot->allowed.at);
	gsd_for_each(parameter, &gsd->parameters)
		free(parameter->allowed.at);
	gsd_for_each(list, &gsd->text_lists)
		free(list->texts.at);
	free_block(&gsd->block);
	free(gsd->modules.at);
	free(gsd->slots.at);
	free(gsd->parameters.at);
	free(gsd->text_lists.at);
	free(gsd->diag_texts.at);
	free(gsd->channel_texts.at);
	free(gsd->text);
	free(gsd->path);
	free(gsd);
}
