/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Finding and polling the transducers of one CAN bus. This does no I/O: it takes frames
 * and the time, and acts through its operations.
 */
#ifndef CAN_POLLER_H
#define CAN_POLLER_H

#include "can/blocks.h"
#include "driver/core/sample.h"

#define TEMPO_PROBLEM_SIZE	200

/* The manual names these bits of the status byte, but their places are not legible. */
enum tempo_status_bit {
	TEMPO_TRANSDUCER_FAULT,
	TEMPO_EEPROM_FAULT,
	TEMPO_TOO_FEW_MAGNETS,
	TEMPO_TOO_MANY_MAGNETS,
	TEMPO_STATUS_BITS,
};

/**
 * struct tempo_config - what the user says of a transducer
 * @name: its label
 * @serial: as packed BCD, or TEMPO_UNKNOWN
 * @setting: each may be TEMPO_UNKNOWN. With neither serial number nor node id the
 *	others are needed, and are trusted; otherwise they are checked.
 * @format: of its positions
 * @order_stated: the byte order in @format is the user's word, and not just the default
 * @sign_stated: likewise whether they are signed
 * @position_dlc: of the remote frame
 * @status_dlc: likewise
 * @status_mask: the bits of the status byte that mean a fault
 * @status_bit: the mask of each, or 0
 * @resolution_um: the size of a count
 * @max_age_us: the age limit of a sample
 */
struct tempo_config {
	const char *name;
	s64 serial;
	int setting[TEMPO_SETTINGS];
	struct tempo_format format;
	bool order_stated;
	bool sign_stated;
	u8 position_dlc;
	u8 status_dlc;
	u8 status_mask;
	u8 status_bit[TEMPO_STATUS_BITS];
	u32 resolution_um;
	u32 max_age_us;
};

enum tempo_phase {
	TEMPO_HALTED,		/* the bus is not usable */
	TEMPO_WAITING,		/* for its turn to be asked for its settings */
	TEMPO_ASKING,
	TEMPO_IDLE,		/* this and the following are polling */
	TEMPO_FIRST_STATUS,
	TEMPO_BLOCKS,
	TEMPO_STATUS,
};

/* Each of @polls ends as one of @scans, @held_back, @faulty, @unanswered or @dropped. */
struct tempo_counters {
	u64 polls;
	u64 scans;
	u64 held_back;
	u64 faulty;
	u64 unanswered;
	u64 dropped[TEMPO_FLAWS];
	u64 skipped_cycles;
	u64 stray_blocks;
	u64 foreign_polls;
};

/**
 * struct tempo_exchange - one cycle's requests to a transducer, and their answers
 * @cycle: its number
 * @sent_ns: when it began; if a status goes before the positions, from then on when that came
 * @time_ns: when the request for the positions had left, or else when the first block
 *	came; 0 until then
 * @status_only: no positions have been asked for
 * @heard: some answer came
 * @faulty: a status with a fault came
 * @flaw: what is wrong beside @blocks
 * @blocks: the positions so far
 */
struct tempo_exchange {
	u32 cycle;
	s64 sent_ns;
	s64 time_ns;
	bool status_only;
	bool heard;
	bool faulty;
	enum tempo_flaw flaw;
	struct tempo_blocks blocks;
};

/**
 * struct tempo_order - what the motion of the first magnet has shown of the byte order
 * @has_word: there is a @word
 * @word: its 24 bits in the last whole set
 * @proven: it has made a step that only the assumed order explains
 * @objections: how many steps only the other order explains, up to the number that decides
 */
struct tempo_order {
	bool has_word;
	u32 word;
	bool proven;
	unsigned int objections;
};

/**
 * struct tempo_transducer - one transducer
 * @config: set by the owner before tempo_poller_init()
 * @setting: what it is known to have
 * @axes: the magnets of its IIO device; 0 while that is open
 * @state: what users are told
 * @problem: why that is not ENCBUS_OK
 * @status: its last status frame
 * @status_len: of that; 0 if there is none
 * @counters: since the start
 * @phase: what it is doing
 * @wake_ns: when that is next looked at
 * @asking: the setting that it was asked for
 * @exchange: the current one, or the last
 * @owes: the last exchange timed out, and its answers may yet come
 * @trusted: there was a whole set with a good status, and no fault or time-out since
 * @silences: exchanges in a row with no answer at all
 * @failures: polls in a row that brought no whole set
 * @checked_ns: when it last gave a sample or its settings
 * @status_ns: when it last answered a request for its status
 * @quickest_ns: the least time that positions and status have taken together
 * @order: see there
 */
struct tempo_transducer {
	struct tempo_config config;
	int setting[TEMPO_SETTINGS];
	unsigned int axes;
	enum encbus_state state;
	char problem[TEMPO_PROBLEM_SIZE];
	u8 status[CAN_MAX_DLEN];
	u8 status_len;
	struct tempo_counters counters;

	enum tempo_phase phase;
	s64 wake_ns;
	enum tempo_setting asking;
	struct tempo_exchange exchange;
	bool owes;
	bool trusted;
	unsigned int silences;
	unsigned int failures;
	s64 checked_ns;
	s64 status_ns;
	s64 quickest_ns;
	struct tempo_order order;
};

struct tempo_poller;

/**
 * struct tempo_ops - how a poller acts
 * @send: without waiting; returns 0 or -errno
 * @found: the transducer's settings are known, and its polls are about to start. Where
 *	@axes is 0 it needs its IIO device now. Returns 0 or -errno.
 * @changed: its state or problem is new. Unless the state is ENCBUS_OK, its sample
 *	is no longer valid.
 * @publish: a whole sample
 */
struct tempo_ops {
	int (*send)(struct tempo_poller *poller, const struct can_frame *frame);
	int (*found)(struct tempo_poller *poller, struct tempo_transducer *transducer);
	void (*changed)(struct tempo_poller *poller, struct tempo_transducer *transducer);
	void (*publish)(struct tempo_poller *poller, struct tempo_transducer *transducer,
			const struct encbus_sample *sample);
};

/**
 * struct tempo_poller - one bus; its owner fills in all up to @epoch_ns
 * @ops: see there
 * @transducers: zeroed but for their config
 * @count: of @transducers
 * @period_ns: of the polls
 * @latency_ns: how much longer than the period an answer may take
 * @timeout_ns: for the reply about a setting
 * @status_first: the bus has room for a status before each set of positions too
 * @epoch_ns: where the grid starts. The transducers' polls are spread over a period, so
 *	that they do not fill the transmit queue.
 * @jitter_max_ns: the latest that a transducer's turn came after its grid point
 * @overruns: grid points that passed before the poller ran
 */
struct tempo_poller {
	const struct tempo_ops *ops;
	struct tempo_transducer *transducers;
	size_t count;
	s64 period_ns;
	s64 latency_ns;
	s64 timeout_ns;
	bool status_first;
	s64 epoch_ns;
	s64 jitter_max_ns;
	u64 overruns;
};

#define tempo_for_each(transducer, poller)					\
	for (struct tempo_transducer *(transducer) = (poller)->transducers;	\
	     (transducer) < (poller)->transducers + (poller)->count; (transducer)++)

static inline bool tempo_is_polled(const struct tempo_transducer *transducer)
{
	return transducer->phase >= TEMPO_IDLE;
}

/* It starts halted. */
void tempo_poller_init(struct tempo_poller *poller, s64 now_ns);

/* The bus cannot be used: every transducer is offline, for the reason @why. */
void tempo_poller_halt(struct tempo_poller *poller, const char *why);
void tempo_poller_resume(struct tempo_poller *poller, s64 now_ns);

/* Take any frame, which came at @time_ns. @own marks the echo of one that was sent. */
void tempo_poller_receive(struct tempo_poller *poller, const struct can_frame *frame, bool own,
			  s64 time_ns, s64 now_ns);

/* Do what is due, after all frames up to now were given. Returns when to call again. */
s64 tempo_poller_run(struct tempo_poller *poller, s64 now_ns);

/* Whether each of its cycles begins with a request for the status */
bool tempo_has_status_first(const struct tempo_poller *poller, const struct tempo_transducer *t);

/* Whether the last half of its last block may be a spare one, for all that is known */
bool tempo_count_is_open(const struct tempo_config *config);

/* Its key in JSON; the config's has "_mask" added. */
const char *tempo_status_bit_key(enum tempo_status_bit bit);

#endif
