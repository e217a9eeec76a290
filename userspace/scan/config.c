// SPDX-License-Identifier: GPL-2.0-only
/* The config file for what a scan has found. */
#include <stdarg.h>
#include <unistd.h>

#include "driver/profibus/dp.h"
#include "profiles/profile.h"
#include "scan/survey.h"
#include "util/alloc.h"
#include "util/excerpt.h"
#include "util/log.h"
#include "util/parse.h"

#define BUS_NAME		"line1"
#define MAX_RIVALS		8

/* One line. What came from a file cannot start another. */
static __printf(2, 3) void put(FILE *file, const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = xvasprintf(format, args);
	va_end(args);
	fputs_escaped(text, file);
	fputc('\n', file);
	free(text);
}

/* What the user must look at goes into the file, and to the terminal. */
static __printf(3, 4) void remark(FILE *file, u8 address, const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = xvasprintf(format, args);
	va_end(args);
	put(file, "; Address %u %s.", address, text);
	log_warning("address %u %s", address, text);
	free(text);
}

/* Links are kept: a name in /dev/serial/by-id is worth more than what it points to. */
static void put_path(FILE *file, const char *key, const char *path)
{
	char *folder = *path == '/' ? NULL : xcheck(get_current_dir_name());
	char *whole = xasprintf("%s%s%s", folder ?: "", folder ? "/" : "", path);

	put(file, strpbrk(whole, " ;#") ? "%s = \"%s\"" : "%s = %s", key, whole);
	free(whole);
	free(folder);
}

static bool is_taken(const struct survey *survey, u8 address)
{
	return survey->stations[address].kind != STATION_ABSENT;
}

/* The usual address, or else the next that no one has */
static u8 choose_master(const struct survey *survey, const struct scan_line *line)
{
	for (u8 i = 0; !line->running && i <= PROFIBUS_MAX_ADDRESS; i++) {
		u8 address = (profibus_default_params.address + i) % (PROFIBUS_MAX_ADDRESS + 1);

		if (!is_taken(survey, address))
			return address;
	}
	return line->params.address;
}

static void put_bus(FILE *file, const struct survey *survey, const struct scan_line *line)
{
	const struct profibus_params *params = &line->params;

	put(file, "[profibus %s]", BUS_NAME);
	if (line->port.fd >= 0 || (line->running && strchr(line->name, '/')))
		put_path(file, "port", line->name);
	else if (line->running && line->bus.tty)
		put(file, "port = /dev/%s", line->bus.port);
	else
		put(file, "device = profibus%u", line->bus.id);
	put(file, "baud = %u", line->params.baud);
	put(file, "address = %u", choose_master(survey, line));

	/* What the master can measure is left to it, so that the file suits another port too. */
	if (params->latency_us != PROFIBUS_AUTO && params->latency_us)
		put(file, "latency_us = %u", params->latency_us);
	if (params->min_tsdr_bits != PROFIBUS_AUTO &&
	    params->min_tsdr_bits > PROFIBUS_MIN_TSDR_BITS)
		put(file, "min_tsdr_bits = %u", params->min_tsdr_bits);
	if (params->many_masters)
		put(file, "masters = many");
	if (line->rs485 == RS485_YES || line->rs485 == RS485_NO)
		put(file, "rs485 = %s", line->rs485 == RS485_YES ? "yes" : "no");
	else if (line->rs485 != RS485_AUTO)
		put(file, "rs485_rts = %s", line->rs485 == RS485_RTS_LOW ? "low" : "high");
}

static void put_module(FILE *file, const char *prefix, const struct gsd *gsd,
		       const struct gsd_module *module)
{
	char key[GSD_KEY_SIZE];

	gsd_module_key(gsd, module, key);
	put(file, "%smodule = \"%s\"", prefix, key);
}

static void put_modules(FILE *file, const struct station *station, u8 address)
{
	const struct gsd_match *match = &station->match;
	const struct gsd *gsd = station->gsd;

	put_path(file, "gsd", gsd->path);
	for (u32 i = 0; i < match->count; i++) {
		const struct gsd_module *rival = gsd_match_rival(gsd, match, i, NULL);

		if (rival)
			remark(file, address,
			       "has Cfg bytes that fit several modules in slot %u; check that it is \"%s\"",
			       i + 1, match->modules[i]->name);
		put_module(file, "", gsd, match->modules[i]);
		for (u32 listed = 0; rival && listed < MAX_RIVALS; listed++) {
			put_module(file, "; or: ", gsd, rival);
			rival = gsd_match_rival(gsd, match, i, rival);
		}
		if (rival)
			put(file, "; or one of more, which \"encbus gsd\" lists");
	}
}

static void put_suggestion(FILE *file, const struct station *station, u8 address,
			   const struct profile *profile)
{
	struct profibus_spec spec = { .cfg_len = station->cfg.len };
	char *doubt;

	memcpy(spec.cfg, station->cfg.data, spec.cfg_len);
	doubt = profile->suggest(&spec, station->diag.data, station->diag.len, file);
	if (doubt)
		remark(file, address, "%s", doubt);
	free(doubt);
}

static void put_profile(FILE *file, const struct station *station, u8 address,
			const struct profile *profile)
{
	put(file, "profile = %s", profile->name);
	if (profile->ident != station_ident(station)) {
		put(file, "ident = 0x%04x", station_ident(station));
		if (!station->gsd)
			remark(file, address,
			       "is taken for an encoder by its Cfg bytes alone; if it is none, make it a [slave]");
	}
	if (profile->suggest)
		put_suggestion(file, station, address, profile);
	else if (station->cfg.len == 1 && !FIELD_GET(DP_CFG_COUNT, station->cfg.data[0]))
		put(file, "bits = 16");
}

static void put_raw(FILE *file, const struct station *station, u8 address)
{
	put(file, "ident = 0x%04x", station_ident(station));
	put(file, "cfg = %s", hex_text(station->cfg.data, station->cfg.len));
	if (station->gsd)
		remark(file, address,
		       "has Cfg bytes that no modules of %s give; if it needs parameters, give \"prm\"",
		       station->gsd->path);
	else
		remark(file, address,
		       "has no GSD file here; if it needs parameters, scan with --gsd or give \"prm\"");
}

/* Why a station cannot have a section, or NULL */
static const char *find_obstacle(const struct station *station, const struct scan_line *line,
				 u8 address)
{
	u8 inputs, outputs;

	if (station->kind == STATION_GARBLED)
		return "gives only garbage, and is left out; two stations may have that address";
	if (!station_has_ident(station))
		return "gives no diagnosis, and is left out";
	if (address > PROFIBUS_MAX_ADDRESS)
		return "is for new devices only; move this one with \"encbus set-address\"";
	if (line->params.many_masters && station_owner(station) >= 0 &&
	    (u32)station_owner(station) != line->params.address)
		return "belongs to another master, and is left out";
	if (profibus_cfg_sizes(station->cfg.data, station->cfg.len, &inputs, &outputs))
		return "does not tell its Cfg bytes; write its section with \"gsd\" and \"module\"";
	return NULL;
}

static void put_station(FILE *file, const struct station *station, const struct scan_line *line,
			u8 address)
{
	const char *obstacle = find_obstacle(station, line, address), *kind;
	const struct profile *profile = station_profile(station);

	fputc('\n', file);
	if (obstacle) {
		remark(file, address, "%s", obstacle);
		return;
	}

	if (station->gsd)
		put(file, "; %s %s", excerpt(station->gsd->vendor), excerpt(station->gsd->model));
	kind = profile ? "encoder" : "slave";
	if (station->label[0])
		put(file, "[%s %s]", kind, station->label);
	else
		put(file, "[%s %s%u]", kind, kind, address);
	put(file, "bus = %s", BUS_NAME);
	put(file, "address = %u", address);

	/* A vendor's own profile has safer defaults than its GSD file. */
	if (station->match.count && !(profile && profile->suggest))
		put_modules(file, station, address);
	else if (profile)
		put_profile(file, station, address, profile);
	else
		put_raw(file, station, address);
}

char *survey_config(const struct survey *survey, const struct scan_line *line)
{
	char *text;
	size_t size;
	FILE *file = xcheck(open_memstream(&text, &size));

	put_bus(file, survey, line);
	for (u8 address = 0; address < SCAN_ADDRESSES; address++)
		if (is_taken(survey, address) && survey->stations[address].kind != STATION_MASTER)
			put_station(file, &survey->stations[address], line, address);
	return xcheck(fclose(file) ? NULL : text);
}
