/* SPDX-License-Identifier: GPL-2.0-only */
/* POSITAL's DP-V2 encoder: what its files share. Documentation/profidrive.rst has the keys. */
#ifndef SIM_PROFIBUS_MODELS_POSITAL_H
#define SIM_PROFIBUS_MODELS_POSITAL_H

#include "../dp/slave.h"

#define POSITAL_ERROR_COMMAND	0x0f01
#define POSITAL_ERROR_SIGN	0x0f02
#define POSITAL_ERROR_CLOCK	0x0f04

/* The start-up, as its manual has it */
enum posital_phase {
	POSITAL_IDLE,
	POSITAL_FINDING_CLOCK,
	POSITAL_FINDING_MASTER,
	POSITAL_RUNNING,
};

enum posital_sign_fault { POSITAL_SIGN_COUNTS, POSITAL_SIGN_STUCK, POSITAL_SIGN_SKIPS };

/* The isochronous parameters; @t_dp_ns is 0 without them. */
struct posital_timing {
	u32 t_dp_ns;
	u32 t_mapc;
	u32 t_i_ns;
	u32 t_o_ns;
	u32 t_dx_ns;
	u32 t_pll_w_ns;
	u32 t_pll_d_ns;
};

struct posital_clock {
	u8 phase;
	u64 tick_ns;		/* the start of this cycle, by the encoder's own timer */
	bool pulsed;		/* this cycle has had its SYNCH */
	u32 widening;		/* of the window, in good pulses that are still to come */
	u32 score;
	u16 stw2;		/* these two as they came before T_O */
	u16 g1_stw;

	u8 master_sign;		/* the latest, or while running the one expected */
	u32 sign_age;		/* cycles since it stepped */
	u32 sign_steps;		/* right ones in a row */
	u32 sign_score;
	u8 own_sign;

	u32 window_us;
	u32 tolerated_pulses;
	u8 sign_fault;
	u32 sign_glitches;

	u64 locks;
	u64 missed_pulses;
	u64 jitter_ns;
	u64 sign_failures;
	u64 late_exchanges;
};

struct posital_channel {
	u8 slot;
	u32 answer_ms;
	bool has_preset_value;
	bool profile_is_word;
	u64 ready_ns;
	struct dps_bytes answer;	/* of no length while there is none */
	u64 requests;
};

struct posital {
	struct dps_slave slave;
	struct dps_shaft shaft;
	u32 steps;
	u32 turns;
	s32 shift;
	u32 xist2_skew;
	u32 preset_ms;
	u32 ack_ms;
	bool ack_held;
	bool error_stays;

	/* From Set_Prm, as far as they take effect */
	bool functions;
	bool ccw;
	u32 units;
	u64 range;
	u8 tolerated_signs;
	struct posital_timing timing;

	s64 offset;
	s32 preset_value;
	u16 error;
	u16 control;		/* G1_STW in force */
	u64 preset_ns;		/* when these two are done; 0 if they were not asked for */
	u64 ack_ns;
	bool preset_done;
	u64 errors;
	u64 acknowledges;

	u8 telegram[12];
	u64 latch_ns;
	struct posital_clock clock;
	struct posital_channel channel;
};

static inline struct posital *to_posital(struct dps_slave *slave)
{
	return container_of(slave, struct posital, slave);
}

/* posital.c */
u32 posital_shift(const struct posital *encoder);
void posital_raise(struct posital *encoder, u16 error);
void posital_obey(struct posital *encoder, u16 control, u64 now_ns);
void posital_latch(struct posital *encoder, u8 sign, u64 now_ns);

/* posital-clock.c */
bool posital_take_timing(struct posital *encoder, const u8 *block);
void posital_advance(struct dps_slave *slave, u64 now_ns);
void posital_synch(struct dps_slave *slave, u64 now_ns);
void posital_outputs(struct dps_slave *slave, u64 now_ns);

/* posital-param.c */
u8 posital_write_record(struct dps_slave *slave, u8 slot, u8 index, const u8 *data, size_t length,
			u64 now_ns);
u8 posital_read_record(struct dps_slave *slave, u8 slot, u8 index, struct dps_bytes *data,
		       u64 now_ns);

#endif
