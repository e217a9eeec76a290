// SPDX-License-Identifier: GPL-2.0-only
#include "driver/profibus/dp.h"
#include "profibus/describe.h"
#include "profibus/diagnosis.h"
#include "profibus/journal.h"
#include "profibus/port-facts.h"
#include "util/alloc.h"
#include "util/log.h"

/* Takes @line. */
static void say(char **last, const char *name, char *line)
{
	if (!*last || strcmp(*last, line))
		log_info("%s: %s", name, line);
	free(*last);
	*last = line;
}

void journal_say(struct journal *journal, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(&journal->bus, journal->setup->name, xvasprintf(format, args));
	va_end(args);
}

void journal_bus(struct journal *journal, const struct profibus_bus_info *bus)
{
	char *text = explain_bus(bus);

	if (text)
		journal_say(journal, "%s", text);
	else
		journal_say(journal, "%s, on %s at %u bit/s", bus_state_name(bus), bus->port,
			    bus->params.baud);
	free(text);

	text = explain_learnt(bus);
	if (text)
		say(&journal->learnt, journal->setup->name, text);

	for (enum bus_hint hint = 0; hint < BUS_HINTS; hint++) {
		text = explain_hint(bus, hint);
		if (text && !(journal->hints & BIT(hint)))
			log_warning("%s: %s", journal->setup->name, text);
		journal->hints = text ? journal->hints | BIT(hint) : journal->hints & ~BIT(hint);
		free(text);
	}
}

static void log_alarm(const struct profibus_slave_info *slave)
{
	json_object *alarm = report_object(NULL, NULL);

	report_dpv1_block(alarm, slave->alarm.data, slave->alarm.len);
	log_info("%s: %s alarm in slot %s: %s [%s]", slave->spec.label, report_get(alarm, "type"),
		 report_get(alarm, "slot"), report_get(alarm, "event"), report_get(alarm, "data"));
	json_object_put(alarm);
}

static bool awaits_get_cfg(const struct profibus_slave_info *slave)
{
	return (slave->cause == PROFIBUS_CAUSE_PRM || slave->cause == PROFIBUS_CAUSE_CFG) &&
	       !slave->actual_cfg.len;
}

void journal_slave(struct journal *journal, const struct profibus_slave_info *slave, bool overdue)
{
	u64 alarms = slave->stats[PROFIBUS_A_SLAVE_STATS_ALARMS];
	const struct bus_setup *setup = journal->setup;
	unsigned int ident_line;
	size_t i = 0;
	char *text;

	while (i < setup->slaves_len && setup->slaves[i].spec.address != slave->spec.address)
		i++;
	if (i == setup->slaves_len)
		return;
	ident_line = config_line(setup->slaves[i].section,
				 setup->slaves[i].gsd_path ? "gsd" : "ident");

	if (alarms > journal->alarms[i] && slave->alarm.len >= DP_ALARM_LEN)
		log_alarm(slave);
	journal->alarms[i] = alarms;

	/* The bus's line says why all have stopped. */
	if (slave->state == PROFIBUS_SLAVE_STATE_STOPPED) {
		free(journal->slaves[i]);
		journal->slaves[i] = NULL;
	}
	if (slave->state == PROFIBUS_SLAVE_STATE_STARTING && slave->cause == PROFIBUS_CAUSE_NONE)
		return;
	if (!overdue && awaits_get_cfg(slave)) {
		journal->postponed = true;
		return;
	}

	text = explain_slave(slave, ident_line);
	if (slave->state == PROFIBUS_SLAVE_STATE_RUNNING)
		say(&journal->slaves[i], slave->spec.label,
		    xasprintf("%s%s%s", slave_state_name(slave), text ? "; " : "", text ?: ""));
	else if (text)
		say(&journal->slaves[i], slave->spec.label, xstrdup(text));
	free(text);
}

void journal_clear(struct journal *journal)
{
	free(journal->bus);
	free(journal->learnt);
	for (size_t i = 0; i < ARRAY_SIZE(journal->slaves); i++)
		free(journal->slaves[i]);
	*journal = (struct journal){ .setup = journal->setup };
}
