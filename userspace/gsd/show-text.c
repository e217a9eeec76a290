// SPDX-License-Identifier: GPL-2.0-only
#include "gsd/show.h"
#include "util/alloc.h"
#include "util/log.h"
#include "util/parse.h"
#include "util/report.h"

#define WIDTH		100
#define TEXTS_INDENT	6
/* A list of more texts is printed only where it is first used. */
#define SHORT_LIST	16

/* @listed: for each of the file's text lists, whether it has been printed */
struct printer {
	const struct gsd *gsd;
	bool *listed;
};

static void put_quoted(const char *before, const char *text)
{
	printf("%s\"", before);
	fputs_escaped(text, stdout);
	putchar('"');
}

static void print_texts(struct printer *printer, const struct gsd_parameter *parameter)
{
	const struct gsd_text_list *list = parameter->text_list;
	bool *listed = &printer->listed[list - printer->gsd->text_lists.at];
	bool is_long = list->texts.count > SHORT_LIST;
	size_t column = WIDTH;

	if (is_long && *listed) {
		printf("\n%*stexts: list %u, above", TEXTS_INDENT, "", list->number);
		return;
	}
	if (is_long)
		printf("\n%*stexts: list %u", TEXTS_INDENT, "", list->number);
	*listed = true;

	gsd_for_each(text, &list->texts) {
		size_t len = strlen(text->text) + strlen("  65535 \"\"");

		/* Parameters share lists, each taking a part. */
		if (!is_long && parameter->allowed.count <= SHORT_LIST &&
		    !gsd_in_ranges(&parameter->allowed, text->value))
			continue;
		if (column + len > WIDTH)
			column = printf("\n%*s", TEXTS_INDENT - 2, "");
		printf("  %lld", text->value);
		put_quoted(" ", text->text);
		column += len;
	}
}

/* As the value of a line "set =", with what else it could be */
static void print_parameter(struct printer *printer, const struct gsd_parameter *parameter,
			    const char *key, s64 value)
{
	char ranges[WIDTH * 4];

	gsd_format_ranges(&parameter->allowed, ranges, sizeof(ranges));
	put_quoted("  ", key);
	printf("=%lld  (%s)", value, ranges);
	if (parameter->text_list)
		print_texts(printer, parameter);
	putchar('\n');
}

static void print_block(struct printer *printer, const struct gsd_block *block)
{
	gsd_for_each(ref, &block->refs)
		print_parameter(printer, ref->parameter, ref->parameter->name,
				ref->parameter->initial);
}

static void print_module(const char *heading, const struct gsd_module *module)
{
	put_quoted(heading, module->name);
	printf(": cfg %s; %u bytes in, %u out", hex_text(module->cfg, module->cfg_len),
	       module->inputs_len, module->outputs_len);
	if (module->number != GSD_ABSENT)
		printf("; number %u", module->number);
	if (module->preset)
		fputs("; preset", stdout);
	if (module->unsupported)
		printf("; unusable: needs %s", module->unsupported);
	putchar('\n');

	if (module->info && *module->info) {
		fputs("  ", stdout);
		fputs_escaped(module->info, stdout);
		putchar('\n');
	}
}

static void print_rates(const struct gsd_keys *keys)
{
	fputs("kbit/s (max tsdr bits):", stdout);
	for (size_t i = 0; i < PROFIBUS_RATES; i++)
		if (keys->rate_supp[i])
			printf(keys->max_tsdr[i] ? " %g (%u)" : " %g",
			       profibus_rates[i].baud / 1000.0, keys->max_tsdr[i]);
	putchar('\n');
}

static void print_file(struct printer *printer)
{
	const struct gsd *gsd = printer->gsd;

	gsd_for_each(slot, &gsd->slots) {
		char ranges[WIDTH * 4];

		gsd_format_ranges(&slot->allowed, ranges, sizeof(ranges));
		printf("slot %u", slot->number);
		put_quoted(" ", slot->name);
		printf(": takes the module numbers %s; default %u\n", ranges, slot->initial);
	}
	if (gsd->block.refs.count)
		puts("\nparameters of the station");
	print_block(printer, &gsd->block);

	gsd_for_each(module, &gsd->modules) {
		if (module == gsd->modules.at || module[-1].block.refs.count)
			putchar('\n');
		print_module("module ", module);
		print_block(printer, &module->block);
	}
}

static void print_station(struct printer *printer, const struct gsd_station *station)
{
	if (station->gsd->block.refs.count)
		puts("\nslot 0: the station");

	for (u32 slot = 0, next = 0; slot <= station->module_count; slot++) {
		if (slot) {
			printf("\nslot %u:", slot);
			print_module(" ", station->modules[slot - 1]);
		}
		for (; next < station->settings.count && station->settings.at[next].slot == slot;
		     next++) {
			const struct gsd_setting *setting = &station->settings.at[next];
			char key[GSD_KEY_SIZE];

			gsd_setting_key(station, setting, key);
			print_parameter(printer, setting->parameter, key,
					gsd_setting_get(station, setting));
		}
	}

	printf("\ninput bytes: %u\noutput bytes: %u\n", station->inputs_len, station->outputs_len);
	printf("cfg: %s\n", hex_text(station->cfg, station->cfg_len));
	printf("prm: %s\n", station->prm_len ? hex_text(station->prm, station->prm_len) : "none");
}

void gsd_show_text(const struct gsd *gsd, const struct gsd_station *station)
{
	struct printer printer = { gsd, xzalloc((gsd->text_lists.count + 1) * sizeof(bool)) };

	report_print(gsd_report_device(gsd), false);
	print_rates(&gsd->keys);
	if (station)
		print_station(&printer, station);
	else
		print_file(&printer);
	free(printer.listed);
}
