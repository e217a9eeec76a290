// SPDX-License-Identifier: GPL-2.0-only
#include <unistd.h>

#include "profiles/profile.h"
#include "trace/notes.h"
#include "util/alloc.h"
#include "util/log.h"
#include "util/parse.h"

#define MAX_NOTE	8192

/**
 * struct notes - an open file of notes
 * @path: its own
 * @file: NULL if there is none, or none yet
 * @packet: the number of the latest packet, from 1
 * @next: when reading, the note that is still to be applied
 * @reader: when writing, what a reader will know by now
 */
struct notes {
	char *path;
	FILE *file;
	s64 packet;
	json_object *next;
	struct follower *reader;
};

static struct notes *notes_new(const char *path)
{
	struct notes *notes = xzalloc(sizeof(*notes));

	notes->path = xasprintf("%s.notes", path);
	return notes;
}

void notes_close(struct notes *notes)
{
	if (!notes)
		return;
	if (notes->file)
		fclose(notes->file);
	json_object_put(notes->next);
	free(notes->reader);
	free(notes->path);
	free(notes);
}

static s64 number_at(json_object *object, const char *key)
{
	return json_object_get_int64(json_object_object_get(object, key));
}

static void give_up(struct notes *notes, const char *why)
{
	log_warning("%s %s at packet %lld, and is not read further", notes->path, why,
		    notes->packet);
	json_object_put(notes->next);
	notes->next = NULL;
}

static void read_note(struct notes *notes)
{
	char line[MAX_NOTE];

	json_object_put(notes->next);
	notes->next = NULL;
	if (!notes->file || !fgets(line, sizeof(line), notes->file))
		return;
	notes->next = json_tokener_parse(line);
	if (!json_object_is_type(notes->next, json_type_object) ||
	    number_at(notes->next, "packet") <= notes->packet)
		give_up(notes, "is damaged");
}

struct notes *notes_open(const char *path)
{
	struct notes *notes = notes_new(path);

	notes->file = fopen(notes->path, "re");
	if (!notes->file && errno != ENOENT && errno != ENAMETOOLONG) {
		log_error("cannot read %s: %s", notes->path, strerror(errno));
		notes_close(notes);
		return NULL;
	}
	read_note(notes);
	return notes;
}

static bool get_bytes(json_object *object, const char *key, u8 *bytes, size_t size, u8 *len)
{
	int count = parse_hex(report_get(object, key), bytes, size);

	*len = max(count, 0);
	return count >= 0;
}

static bool apply_slave(json_object *slave, struct follower *follower)
{
	json_object *options = json_object_object_get(slave, "options");
	struct profibus_spec spec = { .ident = number_at(slave, "ident") };
	s64 address = number_at(slave, "address");
	struct profibus_bytes diag;

	if (address < 0 || address >= FDL_BROADCAST ||
	    !json_object_is_type(options, json_type_object) ||
	    json_object_object_length(options) > PROFIBUS_MAX_OPTIONS ||
	    !get_bytes(slave, "cfg", spec.cfg, sizeof(spec.cfg), &spec.cfg_len) ||
	    !get_bytes(slave, "prm", spec.prm, sizeof(spec.prm), &spec.prm_len) ||
	    !get_bytes(slave, "diag", diag.data, sizeof(diag.data), &diag.len))
		return false;

	spec.address = address;
	spec.flags = number_at(slave, "dpv1") ? PROFIBUS_SLAVE_FLAGS_DPV1 : 0;
	spec.flags |= number_at(slave, "dpv0") ? PROFIBUS_SLAVE_FLAGS_DPV0 : 0;
	snprintf(spec.label, sizeof(spec.label), "%s", report_get(slave, "name"));
	snprintf(spec.profile, sizeof(spec.profile), "%s", report_get(slave, "profile"));
	json_object_object_foreach(options, name, value)
		profile_set_option(&spec, name, json_object_get_int64(value));
	follow_introduce(follower, &spec, &diag);
	follower->stations[address].has_ident = json_object_object_get(slave, "ident");
	return true;
}

static bool apply(json_object *note, struct follower *follower, struct trace_record *record)
{
	json_object *slave = json_object_object_get(note, "slave");

	record->lost = max(number_at(note, "dropped"), 0);
	for (enum trace_damage damage = 0; damage < TRACE_DAMAGES; damage++)
		if (!strcmp(report_get(note, "damage"), trace_damage_names[damage]))
			record->damage = damage;
	if (json_object_object_get(note, "retry"))
		record->retry = number_at(note, "retry") ? TRACE_RETRY_YES : TRACE_RETRY_NO;
	return !slave || apply_slave(slave, follower);
}

void notes_apply(struct notes *notes, struct follower *follower, struct trace_record *record)
{
	notes->packet++;
	if (!notes->next || number_at(notes->next, "packet") != notes->packet)
		return;

	if (number_at(notes->next, "time_ns") != record->time_ns)
		give_up(notes, "is about another capture");
	else if (!apply(notes->next, follower, record))
		give_up(notes, "is damaged");
	else
		read_note(notes);
}

struct notes *notes_create(const char *path)
{
	struct notes *notes = notes_new(path);

	notes->reader = xzalloc(sizeof(*notes->reader));
	if (!unlink(notes->path) || errno == ENOENT)
		return notes;
	log_error("cannot replace %s: %s", notes->path, strerror(errno));
	notes_close(notes);
	return NULL;
}

static bool is_same_station(const struct trace_station *a, const struct trace_station *b)
{
	const struct profibus_spec *x = &a->spec, *y = &b->spec;

	return a->has_ident == b->has_ident && x->ident == y->ident && x->flags == y->flags &&
	       !strcmp(x->label, y->label) && !strcmp(x->profile, y->profile) &&
	       !memcmp(x->options, y->options, sizeof(x->options)) &&
	       x->cfg_len == y->cfg_len && !memcmp(x->cfg, y->cfg, x->cfg_len) &&
	       x->prm_len == y->prm_len && !memcmp(x->prm, y->prm, x->prm_len) &&
	       a->diag.len == b->diag.len && !memcmp(a->diag.data, b->diag.data, a->diag.len);
}

static void report_station(json_object *report, const struct trace_station *station)
{
	const struct profibus_spec *spec = &station->spec;
	json_object *options;

	report_int(report, "address", spec->address);
	report_text(report, "name", "%s", spec->label);
	report_text(report, "profile", "%s", spec->profile);
	if (station->has_ident)
		report_int(report, "ident", spec->ident);
	report_bool(report, "dpv1", spec->flags & PROFIBUS_SLAVE_FLAGS_DPV1);
	if (spec->flags & PROFIBUS_SLAVE_FLAGS_DPV0)
		report_bool(report, "dpv0", true);
	report_bytes(report, "cfg", spec->cfg, spec->cfg_len);
	report_bytes(report, "prm", spec->prm, spec->prm_len);
	report_bytes(report, "diag", station->diag.data, station->diag.len);
	options = report_object(report, "options");
	for (unsigned int i = 0; i < spec->options_len; i++)
		report_int(options, spec->options[i].name, spec->options[i].value);
}

static int write_note(struct notes *notes, json_object *note)
{
	int error = 0;

	notes->file = notes->file ?: fopen(notes->path, "wxe");
	if (!notes->file || fprintf(notes->file, "%s\n", json_object_to_json_string(note)) < 0 ||
	    fflush(notes->file)) {
		error = -errno;
		log_error("cannot write %s: %s", notes->path, strerror(errno));
	}
	json_object_put(note);
	return error;
}

int notes_add(struct notes *notes, const struct telegram *telegram, u64 lost)
{
	const struct trace_station *station = telegram->station;
	struct trace_record record = { .lost = lost, .bytes = telegram->record->bytes };
	struct trace_station *known = NULL;
	struct telegram read;
	json_object *note;

	notes->packet++;
	if (trace_judge(&record.bytes, &read.frame) != telegram->damage)
		record.damage = telegram->damage;
	follow(notes->reader, &record, &read);
	if (station && !is_same_station(station, &notes->reader->stations[station->spec.address]))
		known = &notes->reader->stations[station->spec.address];
	if (!lost && !record.damage && read.retry == telegram->retry && !known)
		return 0;

	note = report_object(NULL, NULL);
	report_int(note, "packet", notes->packet);
	report_int(note, "time_ns", telegram->record->time_ns);
	if (lost)
		report_int(note, "dropped", lost);
	if (record.damage)
		report_text(note, "damage", "%s", trace_damage_names[record.damage]);
	if (read.retry != telegram->retry)
		report_bool(note, "retry", telegram->retry);
	if (known) {
		*known = *station;
		report_station(report_object(note, "slave"), station);
	}
	return write_note(notes, note);
}
