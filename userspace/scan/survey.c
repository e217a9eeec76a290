// SPDX-License-Identifier: GPL-2.0-only
#include "driver/profibus/dp.h"
#include "driver/profibus/frame.h"
#include "profiles/profile.h"
#include "scan/survey.h"
#include "util/log.h"

/* The attempts are spread, so that a slave which searches the rate hears traffic in between. */
#define PASSES			3
#define QUESTION_ATTEMPTS	4
#define FAMILY_ENCODERS		7

bool station_has_ident(const struct station *station)
{
	return station->diag.len >= DP_DIAG_LEN;
}

u16 station_ident(const struct station *station)
{
	return get_unaligned_be16(station->diag.data + DP_DIAG_IDENT);
}

int station_owner(const struct station *station)
{
	u8 owner = station->diag.data[DP_DIAG_MASTER];

	return station_has_ident(station) && owner != DP_NO_MASTER ? owner : -1;
}

/* A diagnosis that we read would be one that the master misses, so its slaves are not asked. */
static int take_running_slaves(struct survey *survey, struct scan_line *line)
{
	struct profibus_slave_info *slaves;
	int count = profibus_slave_dump(line->netlink, line->bus.id, &slaves);

	if (count < 0) {
		log_error("%s: %s", line->name, netlink_error(line->netlink));
		return count;
	}
	for (const struct profibus_slave_info *slave = slaves; slave < slaves + count; slave++) {
		struct station *station = &survey->stations[slave->spec.address];

		memcpy(station->label, slave->spec.label, sizeof(station->label));
		if (slave->state != PROFIBUS_SLAVE_STATE_RUNNING)
			continue;
		station->kind = STATION_SLAVE;
		station->diag = slave->diag;
		station->cfg.len = slave->spec.cfg_len;
		memcpy(station->cfg.data, slave->spec.cfg, slave->spec.cfg_len);
	}
	free(slaves);
	return 0;
}

/* A station that has no such service, as an FMS device, leaves @answer empty. */
static int ask(struct scan_line *line, u8 address, enum profibus_service service,
	       struct profibus_bytes *answer)
{
	const struct profibus_request request = {
		.address = address,
		.service = service,
		.attempts = QUESTION_ATTEMPTS,
	};
	struct profibus_reply reply;
	int err = line_ask(line, &request, &reply);

	if (!err)
		*answer = reply.data;
	return err == -ENXIO || err == -EREMOTEIO ? 0 : err;
}

static int visit(struct station *station, struct scan_line *line, u8 address, u8 attempts,
		 bool first_visit)
{
	u8 control;
	int err;

	if (station->kind == STATION_MASTER || station->kind == STATION_SLAVE)
		return 0;

	err = line_probe(line, address, attempts, &control);
	if (err == -ENXIO || err == -EBADMSG) {
		/* Noise comes and goes; two stations at one address garble every reply. */
		if (err == -ENXIO || first_visit)
			station->kind = err == -ENXIO ? STATION_ABSENT : STATION_GARBLED;
		return 0;
	}
	if (err)
		return err;

	if (FIELD_GET(FDL_FC_STATION, control) != FDL_SLAVE) {
		station->kind = STATION_MASTER;
		return 0;
	}
	station->kind = STATION_SLAVE;
	return ask(line, address, PROFIBUS_SERVICE_SLAVE_DIAG, &station->diag) ?:
	       ask(line, address, PROFIBUS_SERVICE_GET_CFG, &station->cfg);
}

static int sweep(struct survey *survey, struct scan_line *line)
{
	char task[64];

	snprintf(task, sizeof(task), "asking every address at %u baud", line->params.baud);
	for (unsigned int step = 0; step < PASSES * SCAN_ADDRESSES; step++) {
		u8 address = step % SCAN_ADDRESSES;
		int err;

		scan_progress(task, step, PASSES * SCAN_ADDRESSES);
		if (address == line->params.address)
			continue;
		err = visit(&survey->stations[address], line, address, SCAN_ATTEMPTS / PASSES,
			    step < SCAN_ADDRESSES);
		if (err)
			return err;
	}
	return 0;
}

/* From a free address, the master can ask the one that it had. */
static int visit_own_address(struct survey *survey, struct scan_line *line)
{
	u8 own = line->params.address;

	for (u8 spare = 0; spare <= PROFIBUS_MAX_ADDRESS; spare++)
		if (spare != own && survey->stations[spare].kind == STATION_ABSENT)
			return line_move_master(line, spare) ?:
			       visit(&survey->stations[own], line, own, SCAN_ATTEMPTS, true);
	return 0;
}

int survey_line(struct survey *survey, struct scan_line *line)
{
	bool alone = !line->running && !line->params.many_masters;
	int err;

	do {
		memset(survey, 0, sizeof(*survey));
		err = take_running_slaves(survey, line) ?: sweep(survey, line) ?: line_adapt(line);
	} while (err > 0);

	if (!err && alone)
		err = visit_own_address(survey, line);
	scan_progress_end();
	return err;
}

void survey_match(struct survey *survey, const struct gsd_library *library)
{
	for (struct station *s = survey->stations; s < survey->stations + SCAN_ADDRESSES; s++)
		if (station_has_ident(s))
			s->gsd = gsd_library_find(library, station_ident(s), s->cfg.data,
						  s->cfg.len, &s->match);
}

/* Drives and gateways have an encoder's Cfg bytes too, so a GSD file must not say otherwise. */
const struct profile *station_profile(const struct station *station)
{
	struct profibus_spec spec = { .ident = station_ident(station) };
	const struct gsd *gsd = station->gsd;
	const struct profile *profile;

	if (!station_has_ident(station) || station->cfg.len > sizeof(spec.cfg))
		return NULL;
	spec.cfg_len = station->cfg.len;
	memcpy(spec.cfg, station->cfg.data, spec.cfg_len);

	profile = profile_recognise(&spec);
	if (profile && profile->suggest)
		return profile;

	if (station->match.count) {
		struct gsd_station built = { .gsd = gsd, .module_count = station->match.count };
		struct gsd_error error;

		memcpy(built.modules, station->match.modules, sizeof(built.modules));
		if (!gsd_station_build(&built, &error)) {
			spec.prm_len = built.prm_len;
			memcpy(spec.prm, built.prm, sizeof(spec.prm));
		}
		gsd_station_release(&built);
	}

	profile = profile_recognise(&spec);
	if (profile && profile->ident != spec.ident && gsd && gsd->keys.slave_family &&
	    gsd->keys.slave_family != FAMILY_ENCODERS && !gsd->keys.dp_encoder_class)
		return NULL;
	return profile;
}

static const char *state_name(const struct station *station, u8 address)
{
	u8 first = station->diag.data[DP_DIAG1], second = station->diag.data[DP_DIAG2];

	if (station->kind == STATION_GARBLED)
		return "garbled";
	if (station->kind == STATION_MASTER)
		return "master";
	if (!station_has_ident(station))
		return "no-diagnosis";
	if (address > PROFIBUS_MAX_ADDRESS)
		return "needs-address";
	if (first & (DP_DIAG1_PRM_FAULT | DP_DIAG1_NOT_SUPPORTED))
		return "prm-fault";
	if (first & DP_DIAG1_CFG_FAULT)
		return "cfg-fault";
	if (second & DP_DIAG2_PRM_REQ)
		return "waiting";
	if (first & DP_DIAG1_NOT_READY)
		return "starting";
	if (second & DP_DIAG2_STAT_DIAG)
		return "no-valid-data";
	return first & DP_DIAG1_EXT_DIAG ? "running-with-fault" : "running";
}

static void report_slave(const struct station *station, json_object *object)
{
	const struct profile *profile = station_profile(station);
	const struct gsd *gsd = station->gsd;
	json_object *modules;
	bool doubt = false;
	u8 inputs, outputs;

	report_hex(object, "ident", station_ident(station), 4);
	report_bytes(object, "cfg", station->cfg.data, station->cfg.len);
	if (!profibus_cfg_sizes(station->cfg.data, station->cfg.len, &inputs, &outputs)) {
		report_int(object, "input_bytes", inputs);
		report_int(object, "output_bytes", outputs);
	}
	if (station_owner(station) >= 0)
		report_int(object, "owner", station_owner(station));
	else
		json_object_object_add(object, "owner", NULL);
	report_bytes(object, "diag", station->diag.data, station->diag.len);
	if (profile)
		report_text(object, "profile", "%s", profile->name);
	if (!gsd)
		return;

	report_text(object, "gsd", "%s", gsd->path);
	report_text(object, "device", "%s %s", gsd->vendor, gsd->model);
	modules = report_list(object, "modules");
	for (u32 i = 0; i < station->match.count; i++) {
		report_text(modules, NULL, "%s", station->match.modules[i]->name);
		doubt = doubt || gsd_match_rival(gsd, &station->match, i, NULL);
	}
	report_bool(object, "other_modules_fit", doubt);
}

void survey_report(const struct survey *survey, json_object *list)
{
	for (u8 address = 0; address < SCAN_ADDRESSES; address++) {
		const struct station *station = &survey->stations[address];
		json_object *object;

		if (station->kind == STATION_ABSENT)
			continue;
		object = report_object(list, NULL);
		report_int(object, "address", address);
		report_text(object, "state", "%s", state_name(station, address));
		if (station->label[0])
			report_text(object, "name", "%s", station->label);
		if (station_has_ident(station))
			report_slave(station, object);
	}
}
