/* SPDX-License-Identifier: GPL-2.0-only */
/* Who is on a line. */
#ifndef SCAN_SURVEY_H
#define SCAN_SURVEY_H

#include "gsd/match.h"
#include "scan/line.h"
#include "util/report.h"

struct profile;

enum station_kind {
	STATION_ABSENT,
	STATION_GARBLED,
	STATION_MASTER,
	STATION_SLAVE,
};

/**
 * struct station - what one address has told
 * @kind: what answers there
 * @diag: a slave's diagnosis; empty if it gave none
 * @cfg: likewise its Cfg bytes
 * @label: its name on a bus that we run, or ""
 * @gsd: the file for its ident, or NULL
 * @match: the modules in that file that give @cfg
 */
struct station {
	enum station_kind kind;
	struct profibus_bytes diag;
	struct profibus_bytes cfg;
	char label[PROFIBUS_LABEL_SIZE];
	const struct gsd *gsd;
	struct gsd_match match;
};

struct survey {
	struct station stations[SCAN_ADDRESSES];
};

/* Asks every address on a line whose rate is settled. Returns 0, or -errno after saying why. */
int survey_line(struct survey *survey, struct scan_line *line);

/* Gives the slaves their GSD files and modules. */
void survey_match(struct survey *survey, const struct gsd_library *library);

bool station_has_ident(const struct station *station);
u16 station_ident(const struct station *station);

/* The master that holds a slave, or -1 */
int station_owner(const struct station *station);

/* The encoder profile that a slave's ident, Cfg bytes and GSD file suggest, or NULL */
const struct profile *station_profile(const struct station *station);

/* A list with an object for each station */
void survey_report(const struct survey *survey, json_object *list);

/* A config file for all that was found, to free(). What it had to guess is also logged. */
char *survey_config(const struct survey *survey, const struct scan_line *line);

#endif
