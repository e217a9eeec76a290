/* SPDX-License-Identifier: GPL-2.0-only WITH Linux-syscall-note */
/* Do not edit directly, auto-generated from: */
/*	Documentation/netlink/specs/profibus.yaml */
/* YNL-GEN uapi header */

#ifndef _UAPI_LINUX_PROFIBUS_H
#define _UAPI_LINUX_PROFIBUS_H

#define PROFIBUS_FAMILY_NAME	"profibus"
#define PROFIBUS_FAMILY_VERSION	1

#define PROFIBUS_LABEL_SIZE	64
#define PROFIBUS_NAME_SIZE	32
#define PROFIBUS_MAX_OPTIONS	8
#define PROFIBUS_MAX_DATA	244
#define PROFIBUS_JITTER_BINS	24

/**
 * enum profibus_mode - the master's operating mode
 * @PROFIBUS_MODE_STOP: slaves are released; only requests from userspace are
 *   sent
 * @PROFIBUS_MODE_CLEAR: inputs are read, outputs are zero
 * @PROFIBUS_MODE_OPERATE: full data exchange
 */
enum profibus_mode {
	PROFIBUS_MODE_STOP,
	PROFIBUS_MODE_CLEAR,
	PROFIBUS_MODE_OPERATE,
};

/**
 * enum profibus_bus_state - what the master does on the line
 * @PROFIBUS_BUS_STATE_DOWN: it has no parameters yet
 * @PROFIBUS_BUS_STATE_WAITING: it listens before it first sends, or waits to
 *   be let into the ring
 * @PROFIBUS_BUS_STATE_ACTIVE: it is the only master, or in the token ring
 * @PROFIBUS_BUS_STATE_YIELDED: it heard another master, and is silent until
 *   that one is
 * @PROFIBUS_BUS_STATE_DUPLICATE: it heard another master with its own address,
 *   and is silent likewise
 * @PROFIBUS_BUS_STATE_LISTENING: it follows another master's traffic and never
 *   sends
 */
enum profibus_bus_state {
	PROFIBUS_BUS_STATE_DOWN,
	PROFIBUS_BUS_STATE_WAITING,
	PROFIBUS_BUS_STATE_ACTIVE,
	PROFIBUS_BUS_STATE_YIELDED,
	PROFIBUS_BUS_STATE_DUPLICATE,
	PROFIBUS_BUS_STATE_LISTENING,
};

/**
 * enum profibus_slave_state - where a slave stands with the master
 * @PROFIBUS_SLAVE_STATE_STOPPED: the master is in Stop, or may not send
 * @PROFIBUS_SLAVE_STATE_OFFLINE: it does not answer
 * @PROFIBUS_SLAVE_STATE_STARTING: it answers, and is being started
 * @PROFIBUS_SLAVE_STATE_RUNNING: it is in data exchange
 * @PROFIBUS_SLAVE_STATE_FAULT: it answers but does not run; see the cause
 */
enum profibus_slave_state {
	PROFIBUS_SLAVE_STATE_STOPPED,
	PROFIBUS_SLAVE_STATE_OFFLINE,
	PROFIBUS_SLAVE_STATE_STARTING,
	PROFIBUS_SLAVE_STATE_RUNNING,
	PROFIBUS_SLAVE_STATE_FAULT,
};

/**
 * enum profibus_cause - why a slave is not running
 * @PROFIBUS_CAUSE_NONE: nothing is wrong
 * @PROFIBUS_CAUSE_NO_REPLY: no reply came, or only damaged ones
 * @PROFIBUS_CAUSE_INVALID_REPLY: it refused a request, or its reply had the
 *   wrong form or length
 * @PROFIBUS_CAUSE_LOCKED: another master owns it; the diagnosis says which
 * @PROFIBUS_CAUSE_IDENT: the diagnosis shows another ident number
 * @PROFIBUS_CAUSE_PRM: it refused Set_Prm
 * @PROFIBUS_CAUSE_CFG: it refused Chk_Cfg
 * @PROFIBUS_CAUSE_NOT_SUPPORTED: it lacks a function that Set_Prm asked for
 * @PROFIBUS_CAUSE_NOT_READY: it stayed not ready for too long
 * @PROFIBUS_CAUSE_STATIC_DIAG: it says that it has no valid data
 * @PROFIBUS_CAUSE_RESTARTED: it left data exchange by itself, as after a reset
 *   or its watchdog
 * @PROFIBUS_CAUSE_OTHER_PRM: the master that we listen to sent other
 *   parameters
 * @PROFIBUS_CAUSE_OTHER_CFG: the master that we listen to sent other Cfg bytes
 * @PROFIBUS_CAUSE_NOT_POLLED: the master that we listen to has released it, or
 *   no longer asks for it
 * @PROFIBUS_CAUSE_SHORT_CYCLE: the port is too slow for the isochronous cycle,
 *   so it is not started
 */
enum profibus_cause {
	PROFIBUS_CAUSE_NONE,
	PROFIBUS_CAUSE_NO_REPLY,
	PROFIBUS_CAUSE_INVALID_REPLY,
	PROFIBUS_CAUSE_LOCKED,
	PROFIBUS_CAUSE_IDENT,
	PROFIBUS_CAUSE_PRM,
	PROFIBUS_CAUSE_CFG,
	PROFIBUS_CAUSE_NOT_SUPPORTED,
	PROFIBUS_CAUSE_NOT_READY,
	PROFIBUS_CAUSE_STATIC_DIAG,
	PROFIBUS_CAUSE_RESTARTED,
	PROFIBUS_CAUSE_OTHER_PRM,
	PROFIBUS_CAUSE_OTHER_CFG,
	PROFIBUS_CAUSE_NOT_POLLED,
	PROFIBUS_CAUSE_SHORT_CYCLE,
};

/**
 * enum profibus_failure - how the requests to a slave fail
 * @PROFIBUS_FAILURE_SILENCE: nothing comes back
 * @PROFIBUS_FAILURE_GARBAGE: what comes back is no frame, as at a wrong rate
 * @PROFIBUS_FAILURE_STRAY_BYTE: a good reply comes, but behind bytes that do
 *   not belong to it
 * @PROFIBUS_FAILURE_CLIPPED: the reply's start is missing, because our
 *   transmitter lets go late
 * @PROFIBUS_FAILURE_GAP: it answers short requests, and ignores those that
 *   outlast a UART's FIFO
 * @PROFIBUS_FAILURE_LATE: the reply comes after its time-out
 */
enum profibus_failure {
	PROFIBUS_FAILURE_SILENCE,
	PROFIBUS_FAILURE_GARBAGE,
	PROFIBUS_FAILURE_STRAY_BYTE,
	PROFIBUS_FAILURE_CLIPPED,
	PROFIBUS_FAILURE_GAP,
	PROFIBUS_FAILURE_LATE,
};

/**
 * enum profibus_parity - what the port's driver tells of a character with a
 *   parity error
 * @PROFIBUS_PARITY_UNKNOWN: the master does not know this driver, and uses
 *   both flags and counts
 * @PROFIBUS_PARITY_FLAGGED: it marks the character
 * @PROFIBUS_PARITY_COUNTED: it only counts the error, and the master drops all
 *   that came with it
 * @PROFIBUS_PARITY_LOST: it tells nothing, or not always, or too late
 */
enum profibus_parity {
	PROFIBUS_PARITY_UNKNOWN,
	PROFIBUS_PARITY_FLAGGED,
	PROFIBUS_PARITY_COUNTED,
	PROFIBUS_PARITY_LOST,
};

/**
 * enum profibus_port_flags - what the master has found out about its port
 * @PROFIBUS_PORT_FLAGS_LEARNS_LATENCY: latency-us was left to the master
 * @PROFIBUS_PORT_FLAGS_LEARNS_MIN_TSDR: min-tsdr-bits was left to the master
 * @PROFIBUS_PORT_FLAGS_MEASURED: a station's replies have been timed, and
 *   port-lag-ns holds
 * @PROFIBUS_PORT_FLAGS_CLIPS: replies were clipped, so the master has raised
 *   min Tsdr
 * @PROFIBUS_PORT_FLAGS_BLOCKS: a write returns only when the frame has left
 * @PROFIBUS_PORT_FLAGS_STRAY_BYTE: a byte or a break comes at each turn-round,
 *   and is ignored
 * @PROFIBUS_PORT_FLAGS_SHORT_CYCLE: with what was learnt, the cycle is below
 *   shortest-cycle-ns, or the given T_DX or T_O is too short
 */
enum profibus_port_flags {
	PROFIBUS_PORT_FLAGS_LEARNS_LATENCY = 1,
	PROFIBUS_PORT_FLAGS_LEARNS_MIN_TSDR = 2,
	PROFIBUS_PORT_FLAGS_MEASURED = 4,
	PROFIBUS_PORT_FLAGS_CLIPS = 8,
	PROFIBUS_PORT_FLAGS_BLOCKS = 16,
	PROFIBUS_PORT_FLAGS_STRAY_BYTE = 32,
	PROFIBUS_PORT_FLAGS_SHORT_CYCLE = 64,
};

/**
 * enum profibus_slave_flags - how a slave is run
 * @PROFIBUS_SLAVE_FLAGS_SYNC: Set_Prm asks for Sync mode
 * @PROFIBUS_SLAVE_FLAGS_FREEZE: Set_Prm asks for Freeze mode
 * @PROFIBUS_SLAVE_FLAGS_FAIL_SAFE: in Clear it gets outputs of no length in
 *   place of zeros
 * @PROFIBUS_SLAVE_FLAGS_DPV1: its user parameters start with the three DP-V1
 *   status bytes. The master reads DPV1_Enable, Publisher_Enable, the watchdog
 *   base and the alarm enables from them. The master sets this flag itself
 *   where it finds DPV1_Enable in the first of three or more bytes, unless
 *   dpv0 is given
 * @PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS: it follows the clock. The master sets
 *   IsoM_Req, Prm_Structure and Fail_Safe, and appends the IsoM block. Needs
 *   dpv1
 * @PROFIBUS_SLAVE_FLAGS_ALARM_SAP: alarms are acknowledged on SAP 50
 * @PROFIBUS_SLAVE_FLAGS_OWNED: it is removed when the socket that added it
 *   closes
 * @PROFIBUS_SLAVE_FLAGS_DPV0: its user parameters are all the vendor's,
 *   whatever bits the first has
 */
enum profibus_slave_flags {
	PROFIBUS_SLAVE_FLAGS_SYNC = 1,
	PROFIBUS_SLAVE_FLAGS_FREEZE = 2,
	PROFIBUS_SLAVE_FLAGS_FAIL_SAFE = 4,
	PROFIBUS_SLAVE_FLAGS_DPV1 = 8,
	PROFIBUS_SLAVE_FLAGS_ISOCHRONOUS = 16,
	PROFIBUS_SLAVE_FLAGS_ALARM_SAP = 32,
	PROFIBUS_SLAVE_FLAGS_OWNED = 64,
	PROFIBUS_SLAVE_FLAGS_DPV0 = 128,
};

/**
 * enum profibus_service - what a request asks of a station
 * @PROFIBUS_SERVICE_FDL_STATUS: the reply's data is its function code
 * @PROFIBUS_SERVICE_SLAVE_DIAG: read the diagnosis
 * @PROFIBUS_SERVICE_GET_CFG: read the Cfg bytes
 * @PROFIBUS_SERVICE_READ_INPUTS: Rd_Inp
 * @PROFIBUS_SERVICE_READ_OUTPUTS: Rd_Outp
 * @PROFIBUS_SERVICE_SET_ADDRESS: Set_Slave_Add, with the data as given. Not
 *   for a slave of this bus
 * @PROFIBUS_SERVICE_READ_RECORD: DP-V1 class 1 read, from a running slave
 * @PROFIBUS_SERVICE_WRITE_RECORD: DP-V1 class 1 write, to a running slave
 * @PROFIBUS_SERVICE_GLOBAL_CONTROL: the data is the command and the group
 *   mask; the master sets Clear_Data. Address 127 reaches all slaves
 * @PROFIBUS_SERVICE_CALL_RECORD: write a record and read the answer from the
 *   same index, with no other record of that slave in between. Either step is
 *   repeated while the slave is not ready (B5) or busy (C2), for its record
 *   time-out
 */
enum profibus_service {
	PROFIBUS_SERVICE_FDL_STATUS,
	PROFIBUS_SERVICE_SLAVE_DIAG,
	PROFIBUS_SERVICE_GET_CFG,
	PROFIBUS_SERVICE_READ_INPUTS,
	PROFIBUS_SERVICE_READ_OUTPUTS,
	PROFIBUS_SERVICE_SET_ADDRESS,
	PROFIBUS_SERVICE_READ_RECORD,
	PROFIBUS_SERVICE_WRITE_RECORD,
	PROFIBUS_SERVICE_GLOBAL_CONTROL,
	PROFIBUS_SERVICE_CALL_RECORD,
};

/**
 * enum profibus_frame_flags - about a traced frame
 * @PROFIBUS_FRAME_FLAGS_SENT: this master sent it
 * @PROFIBUS_FRAME_FLAGS_RETRY: it repeats the request before it
 * @PROFIBUS_FRAME_FLAGS_DAMAGED: these bytes are no valid frame
 * @PROFIBUS_FRAME_FLAGS_PARITY: a character had a parity or framing error
 */
enum profibus_frame_flags {
	PROFIBUS_FRAME_FLAGS_SENT = 1,
	PROFIBUS_FRAME_FLAGS_RETRY = 2,
	PROFIBUS_FRAME_FLAGS_DAMAGED = 4,
	PROFIBUS_FRAME_FLAGS_PARITY = 8,
};

enum {
	PROFIBUS_A_BUS_ID = 1,
	PROFIBUS_A_BUS_PAD,
	PROFIBUS_A_BUS_LABEL,
	PROFIBUS_A_BUS_PORT,
	PROFIBUS_A_BUS_TTY,
	PROFIBUS_A_BUS_BAUD,
	PROFIBUS_A_BUS_ADDRESS,
	PROFIBUS_A_BUS_CYCLE_US,
	PROFIBUS_A_BUS_LATENCY_US,
	PROFIBUS_A_BUS_WATCHDOG_MS,
	PROFIBUS_A_BUS_RETRIES,
	PROFIBUS_A_BUS_MIN_TSDR_BITS,
	PROFIBUS_A_BUS_SLOT_BITS,
	PROFIBUS_A_BUS_PRIORITY,
	PROFIBUS_A_BUS_CPU,
	PROFIBUS_A_BUS_FREEZE,
	PROFIBUS_A_BUS_LISTEN,
	PROFIBUS_A_BUS_MANY_MASTERS,
	PROFIBUS_A_BUS_HSA,
	PROFIBUS_A_BUS_TTR_BITS,
	PROFIBUS_A_BUS_GAP_FACTOR,
	PROFIBUS_A_BUS_ISOCHRONOUS,
	PROFIBUS_A_BUS_T_DX_NS,
	PROFIBUS_A_BUS_T_I_NS,
	PROFIBUS_A_BUS_T_O_NS,
	PROFIBUS_A_BUS_T_MAPC,
	PROFIBUS_A_BUS_T_PLL_W_NS,
	PROFIBUS_A_BUS_T_PLL_D_NS,
	PROFIBUS_A_BUS_MODE,
	PROFIBUS_A_BUS_STATE,
	PROFIBUS_A_BUS_OTHER_MASTER,
	PROFIBUS_A_BUS_RING,
	PROFIBUS_A_BUS_ECHO,
	PROFIBUS_A_BUS_SHORTEST_CYCLE_NS,
	PROFIBUS_A_BUS_WORST_CYCLE_NS,
	PROFIBUS_A_BUS_GARBAGE,
	PROFIBUS_A_BUS_STATS,
	PROFIBUS_A_BUS_JITTER,
	PROFIBUS_A_BUS_DRIVER,
	PROFIBUS_A_BUS_ACTUAL_BAUD,
	PROFIBUS_A_BUS_PARITY,
	PROFIBUS_A_BUS_PORT_FLAGS,
	PROFIBUS_A_BUS_PORT_LAG_NS,
	PROFIBUS_A_BUS_PORT_SCATTER_NS,
	PROFIBUS_A_BUS_MEASURED_ON,

	__PROFIBUS_A_BUS_MAX,
	PROFIBUS_A_BUS_MAX = (__PROFIBUS_A_BUS_MAX - 1)
};

enum {
	PROFIBUS_A_BUS_STATS_PAD = 1,
	PROFIBUS_A_BUS_STATS_CYCLES,
	PROFIBUS_A_BUS_STATS_OVERRUNS,
	PROFIBUS_A_BUS_STATS_LOST_CYCLES,
	PROFIBUS_A_BUS_STATS_REQUESTS,
	PROFIBUS_A_BUS_STATS_RETRIES,
	PROFIBUS_A_BUS_STATS_TIMEOUTS,
	PROFIBUS_A_BUS_STATS_LATE_REPLIES,
	PROFIBUS_A_BUS_STATS_STRAY_FRAMES,
	PROFIBUS_A_BUS_STATS_PARITY_ERRORS,
	PROFIBUS_A_BUS_STATS_FRAMING_ERRORS,
	PROFIBUS_A_BUS_STATS_CHECKSUM_ERRORS,
	PROFIBUS_A_BUS_STATS_FORMAT_ERRORS,
	PROFIBUS_A_BUS_STATS_COLLISIONS,
	PROFIBUS_A_BUS_STATS_WRITE_ERRORS,
	PROFIBUS_A_BUS_STATS_OTHER_MASTERS,
	PROFIBUS_A_BUS_STATS_TOKENS_CLAIMED,
	PROFIBUS_A_BUS_STATS_CYCLE_MIN_NS,
	PROFIBUS_A_BUS_STATS_CYCLE_MEAN_NS,
	PROFIBUS_A_BUS_STATS_CYCLE_MAX_NS,
	PROFIBUS_A_BUS_STATS_JITTER_MAX_NS,
	PROFIBUS_A_BUS_STATS_OUTSIDE_WINDOW,
	PROFIBUS_A_BUS_STATS_TRACE_DROPPED,
	PROFIBUS_A_BUS_STATS_CLIPPED_REPLIES,
	PROFIBUS_A_BUS_STATS_STRAY_BYTES,

	__PROFIBUS_A_BUS_STATS_MAX,
	PROFIBUS_A_BUS_STATS_MAX = (__PROFIBUS_A_BUS_STATS_MAX - 1)
};

enum {
	PROFIBUS_A_SLAVE_BUS = 1,
	PROFIBUS_A_SLAVE_PAD,
	PROFIBUS_A_SLAVE_ADDRESS,
	PROFIBUS_A_SLAVE_LABEL,
	PROFIBUS_A_SLAVE_PROFILE,
	PROFIBUS_A_SLAVE_OPTION,
	PROFIBUS_A_SLAVE_IDENT,
	PROFIBUS_A_SLAVE_CFG,
	PROFIBUS_A_SLAVE_PRM,
	PROFIBUS_A_SLAVE_FLAGS,
	PROFIBUS_A_SLAVE_GROUPS,
	PROFIBUS_A_SLAVE_MAX_TSDR_BITS,
	PROFIBUS_A_SLAVE_MIN_INTERVAL_US,
	PROFIBUS_A_SLAVE_MAX_DIAG_LEN,
	PROFIBUS_A_SLAVE_MAX_RECORD_LEN,
	PROFIBUS_A_SLAVE_RECORD_TIMEOUT_MS,
	PROFIBUS_A_SLAVE_T_I_MIN_NS,
	PROFIBUS_A_SLAVE_T_O_MIN_NS,
	PROFIBUS_A_SLAVE_T_REST_MIN_NS,
	PROFIBUS_A_SLAVE_T_DP_MIN_NS,
	PROFIBUS_A_SLAVE_T_DP_MAX_NS,
	PROFIBUS_A_SLAVE_T_PLL_W_MAX_NS,
	PROFIBUS_A_SLAVE_MAX_AGE_MS,
	PROFIBUS_A_SLAVE_STATE,
	PROFIBUS_A_SLAVE_CAUSE,
	PROFIBUS_A_SLAVE_PROBLEM,
	PROFIBUS_A_SLAVE_WARNING,
	PROFIBUS_A_SLAVE_DIAG,
	PROFIBUS_A_SLAVE_ACTUAL_CFG,
	PROFIBUS_A_SLAVE_ACTUAL_PRM,
	PROFIBUS_A_SLAVE_ALARM,
	PROFIBUS_A_SLAVE_INPUTS,
	PROFIBUS_A_SLAVE_OUTPUTS,
	PROFIBUS_A_SLAVE_CYCLE,
	PROFIBUS_A_SLAVE_TIME_NS,
	PROFIBUS_A_SLAVE_COMMAND,
	PROFIBUS_A_SLAVE_VALUE,
	PROFIBUS_A_SLAVE_STATS,
	PROFIBUS_A_SLAVE_DIAG_TIME_NS,
	PROFIBUS_A_SLAVE_FAILURE,

	__PROFIBUS_A_SLAVE_MAX,
	PROFIBUS_A_SLAVE_MAX = (__PROFIBUS_A_SLAVE_MAX - 1)
};

enum {
	PROFIBUS_A_OPTION_NAME = 1,
	PROFIBUS_A_OPTION_VALUE,

	__PROFIBUS_A_OPTION_MAX,
	PROFIBUS_A_OPTION_MAX = (__PROFIBUS_A_OPTION_MAX - 1)
};

enum {
	PROFIBUS_A_SLAVE_STATS_PAD = 1,
	PROFIBUS_A_SLAVE_STATS_EXCHANGES,
	PROFIBUS_A_SLAVE_STATS_RETRIES,
	PROFIBUS_A_SLAVE_STATS_NO_REPLIES,
	PROFIBUS_A_SLAVE_STATS_LATE_REPLIES,
	PROFIBUS_A_SLAVE_STATS_INVALID_REPLIES,
	PROFIBUS_A_SLAVE_STATS_DIAGNOSES,
	PROFIBUS_A_SLAVE_STATS_STARTUPS,
	PROFIBUS_A_SLAVE_STATS_LOSSES,
	PROFIBUS_A_SLAVE_STATS_ALARMS,

	__PROFIBUS_A_SLAVE_STATS_MAX,
	PROFIBUS_A_SLAVE_STATS_MAX = (__PROFIBUS_A_SLAVE_STATS_MAX - 1)
};

enum {
	PROFIBUS_A_REQUEST_BUS = 1,
	PROFIBUS_A_REQUEST_ADDRESS,
	PROFIBUS_A_REQUEST_SERVICE,
	PROFIBUS_A_REQUEST_DATA,
	PROFIBUS_A_REQUEST_SLOT,
	PROFIBUS_A_REQUEST_INDEX,
	PROFIBUS_A_REQUEST_LENGTH,
	PROFIBUS_A_REQUEST_ATTEMPTS,
	PROFIBUS_A_REQUEST_ERROR,

	__PROFIBUS_A_REQUEST_MAX,
	PROFIBUS_A_REQUEST_MAX = (__PROFIBUS_A_REQUEST_MAX - 1)
};

enum {
	PROFIBUS_A_TRACE_BUS = 1,
	PROFIBUS_A_TRACE_PAD,
	PROFIBUS_A_TRACE_SEQUENCE,
	PROFIBUS_A_TRACE_FRAME,

	__PROFIBUS_A_TRACE_MAX,
	PROFIBUS_A_TRACE_MAX = (__PROFIBUS_A_TRACE_MAX - 1)
};

enum {
	PROFIBUS_A_FRAME_PAD = 1,
	PROFIBUS_A_FRAME_TIME_NS,
	PROFIBUS_A_FRAME_FLAGS,
	PROFIBUS_A_FRAME_DATA,

	__PROFIBUS_A_FRAME_MAX,
	PROFIBUS_A_FRAME_MAX = (__PROFIBUS_A_FRAME_MAX - 1)
};

enum {
	PROFIBUS_CMD_BUS_GET = 1,
	PROFIBUS_CMD_BUS_SET,
	PROFIBUS_CMD_MODE_SET,
	PROFIBUS_CMD_STATS_RESET,
	PROFIBUS_CMD_BUS_CHANGE_NTF,
	PROFIBUS_CMD_BUS_DEL_NTF,
	PROFIBUS_CMD_SLAVE_GET,
	PROFIBUS_CMD_SLAVE_ADD,
	PROFIBUS_CMD_SLAVE_DEL,
	PROFIBUS_CMD_SLAVE_CHANGE_NTF,
	PROFIBUS_CMD_SLAVE_DEL_NTF,
	PROFIBUS_CMD_IO_GET,
	PROFIBUS_CMD_IO_SET,
	PROFIBUS_CMD_COMMAND,
	PROFIBUS_CMD_REQUEST,
	PROFIBUS_CMD_TRACE_NTF,

	__PROFIBUS_CMD_MAX,
	PROFIBUS_CMD_MAX = (__PROFIBUS_CMD_MAX - 1)
};

#define PROFIBUS_MCGRP_EVENTS	"events"
#define PROFIBUS_MCGRP_TRACE	"trace"

#endif /* _UAPI_LINUX_PROFIBUS_H */
