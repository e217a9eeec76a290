// SPDX-License-Identifier: GPL-2.0-only
/*
 * Measuring with a slave. The kernel's master times its replies, and learns the release as it
 * does on a running bus. Long requests then show gaps, since a slave ignores a frame with one.
 */
#include <unistd.h>

#include "doctor/doctor.h"
#include "driver/profibus/dp.h"
#include "util/clock.h"
#include "util/ending.h"

/* For each RTS polarity. Asking every address at every rate takes about three quarters of it. */
#define SEARCH_NS	(20 * NSEC_PER_SEC)

/* A slave that finds the rate by listening needs a while at each new one. */
#define FOLLOW_NS	NSEC_PER_SEC

/* For the master to time a station that has answered */
#define LEARN_PAUSE_US	50000

/* For a late reply to the last request of a search */
#define LATE_US		20000
#define LATE_CHARS	136

/* The master remembers twice as many of its frames, and takes an older echo for a rival. */
#define ECHOES_HELD	16

#define PROBE_CHARS	13
#define SDA_TRIES	3
#define UNCLIPPED_PROBES 64

static int check_time(s64 deadline_ns)
{
	return ending_is_asked() ? -EINTR : clock_now_ns() > deadline_ns ? -ETIME : 0;
}

/* The master starts to learn afresh. */
static int tune(struct scan_line *line, int rate, u8 address)
{
	line->params.baud = profibus_rates[rate].baud;
	return line_move_master(line, address);
}

/* Returns 0 once the master has timed a station, which may be one that was asked earlier. */
static int look(struct scan_line *line, struct profibus_bus_info *bus)
{
	return profibus_bus_get(line->netlink, line->bus.id, bus) ?:
	       bus->port_facts.flags & PROFIBUS_PORT_FLAGS_MEASURED ? 0 : -ENXIO;
}

static int ask(struct scan_line *line, u8 address, struct profibus_bus_info *bus)
{
	u8 control;
	int err = line_probe(line, address, 1, &control);

	/* While the master times a station, the next request waits. */
	if (!err)
		err = line_probe(line, address, 1, &control);
	return err && !raw_is_loss(err) ? err : look(line, bus);
}

static void await_late_bytes(const struct scan_line *line, u32 extra_us)
{
	usleep(extra_us + LATE_CHARS * FDL_CHAR_BITS * USEC_PER_SEC / line->params.baud);
}

static int ask_range(struct scan_line *line, u8 first, u8 last, s64 deadline_ns,
		     struct profibus_bus_info *bus)
{
	int err = -ENXIO;

	for (u8 address = first; err == -ENXIO && address <= last; address++) {
		err = check_time(deadline_ns) ?: ask(line, address, bus);
		/* A DMA receiver holds echoes until the line is idle. */
		if (address % ECHOES_HELD == ECHOES_HELD - 1)
			await_late_bytes(line, 0);
	}
	await_late_bytes(line, LATE_US);
	if (err != -ENXIO)
		return err;

	/* A late reply has set the master to time its station, and this waits for that. */
	err = ask(line, last, bus);
	await_late_bytes(line, LATE_US);
	return err;
}

/* The master's own address is the one that it cannot ask, so it moves for that. */
static int search_at(struct doctor *doctor, int rate, s64 deadline_ns,
		     struct profibus_bus_info *bus)
{
	struct scan_line *line = &doctor->port.line;
	int err = tune(line, rate, 0) ?: ask_range(line, 1, SCAN_ADDRESSES - 1, deadline_ns, bus);

	return err != -ENXIO ? err : tune(line, rate, 1) ?: ask_range(line, 0, 0, deadline_ns, bus);
}

static int search(struct doctor *doctor, struct profibus_bus_info *bus)
{
	s64 deadline_ns = clock_now_ns() + SEARCH_NS;
	int err = -ENXIO;

	for (int i = PROFIBUS_RATES - 1; raw_is_loss(err) && i >= 0; i--)
		if (doctor->rates[i].state == RATE_UNTRIED)
			err = search_at(doctor, i, deadline_ns, bus);
	return raw_is_loss(err) || err == -ETIME ? -ENXIO : err;
}

/* An echo shows that the polarity is right, or does not matter. */
static int find_slave(struct doctor *doctor, struct profibus_bus_info *bus)
{
	int fd = doctor->port.line.port.fd, err = search(doctor, bus);

	if (err != -ENXIO || bus->echo || doctor->port.line.hint || tty_flip_rts(fd))
		return err;
	/* The wrong polarity may have kept the receiver off, and hidden a master. */
	if (!port_is_alone(doctor, &doctor->port))
		return -EALREADY;
	err = search(doctor, bus);
	doctor->flipped = !err;
	if (err)
		tty_flip_rts(fd);
	return err;
}

/* A diagnosis is long, so some of it comes through even where a short reply is hidden whole. */
static int ask_for_diagnosis(struct scan_line *line, u8 address, struct profibus_bus_info *bus)
{
	const struct profibus_request request = {
		.address = address,
		.service = PROFIBUS_SERVICE_SLAVE_DIAG,
		.attempts = 1,
	};
	struct profibus_reply reply;
	int err = line_ask(line, &request, &reply);

	if (err && err != -ENXIO && err != -EREMOTEIO)
		return err;
	usleep(LEARN_PAUSE_US);
	return look(line, bus);
}

static int learn(struct doctor *doctor, int index)
{
	struct doctor_rate *rate = &doctor->rates[index];
	struct scan_line *line = &doctor->port.line;
	struct profibus_bus_info bus = {};
	int err = tune(line, index, !doctor->slave) ?: -ENXIO;

	for (int i = 0; err == -ENXIO && i < SCAN_ATTEMPTS; i++)
		err = check_time(doctor->deadline_ns) ?:
		      ask_for_diagnosis(line, doctor->slave, &bus);
	if (err == -ENXIO && bus.stats[PROFIBUS_A_BUS_STATS_CLIPPED_REPLIES])
		return -ERANGE;
	if (err)
		return err == -ENXIO && bus.garbage.len ? -EBADMSG : err;

	rate->receive_ns = bus.port_facts.lag_ns;
	rate->lag_ns = bus.port_facts.lag_ns;
	rate->scatter_ns = bus.port_facts.scatter_ns;
	rate->min_tsdr_bits = bus.params.min_tsdr_bits;
	rate->has_release = true;
	rate->release.bound = true;
	rate->release.ns = DIV_ROUND_UP((s64)rate->min_tsdr_bits * NSEC_PER_SEC, rate->baud);
	doctor->echo = bus.echo ? ECHO_TRANSCEIVER : ECHO_NONE;
	return 0;
}

/* With neither lock nor unlock, a slave takes nothing but min Tsdr from a Set_Prm. */
static int tell_min_tsdr(const struct raw_path *path, u8 bits)
{
	const u8 data[DP_PRM_LEN] = {
		[DP_PRM_WD_FACT_1] = 1,
		[DP_PRM_WD_FACT_2] = 1,
		[DP_PRM_MIN_TSDR] = bits,
	};
	const struct fdl_frame request = {
		.kind = FDL_REQUEST,
		.da = path->station,
		.sa = path->address,
		.fc = FDL_FC_REQUEST | FDL_FC_FCB | FDL_SRD_HIGH,
		.dsap = DP_SAP_SET_PRM,
		.ssap = DP_SAP_MASTER,
		.len = sizeof(data),
		.data = data,
	};
	struct raw_bytes frame, got = {};

	frame.len = fdl_encode(&request, frame.data);
	return raw_pause(path) ?: raw_write(path->from, &frame) ?:
	       raw_read_all(path, path->to, &got);
}

/*
 * Find a request that the slave refuses aloud, which also gives it time to find the rate.
 * A DP slave has no SDA service, and may refuse that or ignore it. SRD it must answer.
 */
static int greet(struct raw_path *path)
{
	s64 until_ns = clock_now_ns() + FOLLOW_NS;
	struct raw_trip trip;
	int err = -ENXIO;

	for (int i = 0; err == -ENXIO && (i <= SDA_TRIES || clock_now_ns() < until_ns); i++) {
		path->function = i < SDA_TRIES ? FDL_SDA_LOW : FDL_SRD_LOW;
		err = raw_trip(path, PROBE_CHARS, &trip);
	}
	return err;
}

/* At the greatest min Tsdr the master has no margin left, so every reply must be whole. */
static int check_unclipped(struct raw_path *path)
{
	struct raw_trip trip;
	int err = greet(path);

	for (int i = 0; !err && i < UNCLIPPED_PROBES; i++)
		err = raw_trip(path, PROBE_CHARS, &trip);
	return raw_is_loss(err) ? -ERANGE : err;
}

static int look_for_gaps(struct raw_path *path, struct doctor_rate *rate)
{
	bool raised = rate->min_tsdr_bits > PROFIBUS_MIN_TSDR_BITS;
	int err = raw_tune(path);

	/* The master has added a margin since it last told the slave. */
	if (!err && raised)
		err = tell_min_tsdr(path, rate->min_tsdr_bits);
	if (!err && rate->min_tsdr_bits == U8_MAX)
		err = check_unclipped(path);
	rate->has_release = err != -ERANGE;
	err = err ?: greet(path) ?: timing_stretch(path, rate->stretches);
	rate->has_stretches = !err;
	return raw_is_loss(err) ? 0 : err;
}

/* Tell the slave @bits, and let the master learn with @given as its own min Tsdr. */
static int learn_from(struct doctor *doctor, int index, const struct raw_path *path, u8 bits,
		      u32 given)
{
	struct doctor_port *port = &doctor->port;
	int err = raw_tune(path) ?: tell_min_tsdr(path, bits) ?: port_attach(port);

	if (err)
		return err;
	port->line.params.min_tsdr_bits = given;
	err = learn(doctor, index);
	return port_detach(port) ?: err;
}

/*
 * A slave keeps its min Tsdr until it loses power, and a long one would hide the release.
 * So it gets the default before the master learns, and again afterwards.
 */
static int measure_rate(struct doctor *doctor, int index)
{
	struct raw_path path = port_path(doctor, &doctor->port, &doctor->port, index);
	int err;

	path.station = doctor->slave;
	path.address = !doctor->slave;
	err = raw_tune(&path) ?: greet(&path);
	if (err && !raw_is_loss(err))
		return err;

	err = learn_from(doctor, index, &path, PROFIBUS_MIN_TSDR_BITS, PROFIBUS_AUTO);
	/* A very late release hides the whole reply, and that looks like silence. */
	if (err == -ENXIO)
		err = learn_from(doctor, index, &path, U8_MAX, U8_MAX);
	err = err ?: look_for_gaps(&path, &doctor->rates[index]);
	if (err && err != -ERANGE && !raw_is_loss(err))
		return err;
	return raw_tune(&path) ?: tell_min_tsdr(&path, PROFIBUS_MIN_TSDR_BITS) ?: err;
}

int measure_with_slave(struct doctor *doctor)
{
	struct profibus_bus_info bus = {};
	int err = find_slave(doctor, &bus), found_at;

	if (err)
		return err;
	doctor->way = WAY_SLAVE;
	doctor->slave = bus.port_facts.measured_on;
	found_at = profibus_find_rate(bus.params.baud) - profibus_rates;

	/* A bus from the device tree has no tty for our own requests. */
	if (!doctor->port.is_tty)
		return rates_measure(doctor, found_at, learn);
	return port_detach(&doctor->port) ?: rates_measure(doctor, found_at, measure_rate);
}
