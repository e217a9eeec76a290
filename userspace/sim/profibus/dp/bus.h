/* SPDX-License-Identifier: GPL-2.0-only */
/* The inside of the simulator, which neither hosts nor models need. */
#ifndef SIM_PROFIBUS_DP_BUS_H
#define SIM_PROFIBUS_DP_BUS_H

#include "slave.h"

#define DPS_ADDRESSES		127
#define DPS_BROADCAST		127
#define DPS_CHAR_BITS		11
#define DPS_MIN_TSDR_BITS	11
#define DPS_NO_SAP		0xff
#define DPS_SAMPLE_MAX		36

#define DPS_SD1			0x10
#define DPS_SD2			0x68
#define DPS_SD3			0xa2
#define DPS_SD4			0xdc
#define DPS_SC			0xe5
#define DPS_ED			0x16

#define DPS_FC_REQUEST		BIT(6)
#define DPS_FC_FCB		BIT(5)
#define DPS_FC_FCV		BIT(4)
#define DPS_FC_FUNCTION		0x0f

enum dps_function {
	DPS_TIME_EVENT = 0x0,
	DPS_SDN_LOW = 0x4,
	DPS_SDN_HIGH = 0x6,
	DPS_MSRD = 0x7,
	DPS_FDL_STATUS = 0x9,
	DPS_SRD_LOW = 0xc,
	DPS_SRD_HIGH = 0xd,
};

enum dps_response {
	DPS_OK = 0x0,
	DPS_UE = 0x1,
	DPS_RR = 0x2,
	DPS_RS = 0x3,
	DPS_DL = 0x8,
	DPS_NR = 0x9,
	DPS_DH = 0xa,
};

enum dps_sap {
	DPS_SAP_ALARM = 50,
	DPS_SAP_RECORD = 51,
	DPS_SAP_EXT_PRM = 53,
	DPS_SAP_SET_ADDRESS = 55,
	DPS_SAP_RD_INP = 56,
	DPS_SAP_RD_OUTP = 57,
	DPS_SAP_CONTROL = 58,
	DPS_SAP_GET_CFG = 59,
	DPS_SAP_DIAG = 60,
	DPS_SAP_SET_PRM = 61,
	DPS_SAP_CHK_CFG = 62,
	DPS_SAP_MASTER = 62,
};

/* What a master can do wrong */
enum dps_breach {
	DPS_BREACH_TSYN,
	DPS_BREACH_TID1,
	DPS_BREACH_TID2,
	DPS_BREACH_SLOT,
	DPS_BREACH_GAP,
	DPS_BREACH_INTERVAL,
	DPS_BREACH_FCB,
	DPS_BREACH_LENGTH,
	DPS_BREACH_SERVICE,
	DPS_BREACH_NONE,
};

/* What the line last carried, which says how long a master must pause */
enum dps_activity {
	DPS_AFTER_TROUBLE,
	DPS_AFTER_REPLY,
	DPS_AFTER_SDN,
	DPS_AFTER_REQUEST,
};

/* @data and @length are without the SAPs; @raw is the whole frame. */
struct dps_frame {
	const u8 *raw;
	size_t raw_length;
	u8 da;
	u8 sa;
	u8 fc;
	u8 dsap;
	u8 ssap;
	const u8 *data;
	size_t length;
	u64 start_ns;
	u64 end_ns;
};

/* A service's answer. DPS_NR goes out as the short acknowledge. */
struct dps_reply {
	u8 code;
	struct dps_bytes payload;
	u64 latch_ns;
};

struct dps_sample {
	u64 request_ns;
	u64 latch_ns;
	u8 address;
	u8 fault;
	bool repeated : 1;
	bool diag_pending : 1;
	u8 length;
	u8 data[DPS_SAMPLE_MAX];
};

struct dps_log {
	struct dps_sample *samples;
	u32 size;
	u32 first;
	u32 count;
	u64 lost;
};

/* The host's lock guards what dps_receive() touches. Only commands change @slaves. */
struct dps_bus {
	const struct dps_host *host;
	void *context;
	struct dps_slave *slaves[DPS_ADDRESSES];
	unsigned int slave_count;
	struct dps_slave *at_address[DPS_ADDRESSES];
	struct dps_slave *subscribers;

	u32 fixed_baud;
	u32 max_tsdr_bits;
	u32 random;

	u32 baud;
	u8 partial[2 * DPS_BURST_MAX];
	size_t partial_length;
	u64 partial_start_ns;
	u64 heard_ns;		/* the end of the last burst from another station */
	bool out_of_step;	/* after garbage, until the line is idle */
	enum dps_activity activity;
	u64 activity_ns;	/* its end */
	u64 excused_ns;		/* a fault of ours lasts until then */
	u8 addressed;		/* by the last request */

	u64 frames;
	u64 bad_frames;
	u64 tokens;
	u64 global_controls;
	u64 breaches;
	u64 breaches_of[DPS_BREACH_NONE];
	u8 last_breach;
	u8 last_breach_address;
	u64 last_breach_ns;

	struct dps_log log;
	struct dps_reply reply;	/* these two are too large for an interrupt's stack */
	u8 spoilt[DPS_BURST_MAX];
};

static inline bool dps_has(const struct dps_slave *slave, enum dps_feature feature)
{
	return slave->features & BIT(feature);
}

static inline u64 dps_bits_ns(const struct dps_bus *bus, u32 bits)
{
	return DIV_ROUND_UP_ULL((u64)bits * NSEC_PER_SEC, bus->baud);
}

/* frame.c */
int dps_frame_length(const u8 *bytes, size_t length);
bool dps_frame_parse(const u8 *bytes, size_t length, struct dps_frame *frame);
size_t dps_frame_build(u8 *bytes, const struct dps_frame *frame, bool sd3);

/* bus.c */
void dps_breach(struct dps_bus *bus, enum dps_breach breach, const struct dps_frame *frame);
u64 dps_send(struct dps_bus *bus, const u8 *bytes, size_t length, u64 start_ns, size_t bad_byte);

/* link.c */
void dps_link_request(struct dps_slave *slave, const struct dps_frame *request, bool may_answer);

/* fault.c */
#define DPS_FAULT_WORDS \
	"deaf|brownout|rs|rr|ue|empty|mute|late|split|truncate|double|misaddress|overlong|flip|" \
	"corrupt|babble"
extern const struct dps_setting dps_fault_settings[];
enum dps_fault dps_pick_fault(struct dps_slave *slave, const struct dps_frame *request);
u64 dps_send_faulty(struct dps_slave *slave, enum dps_fault fault, const u8 *bytes, size_t length,
		    u64 start_ns);

/* slave.c */
bool dps_advance(struct dps_slave *slave, u64 now_ns);
void dps_power_up(struct dps_slave *slave, u64 now_ns);
void dps_serve(struct dps_slave *slave, const struct dps_frame *request, struct dps_reply *reply);
void dps_global_control(struct dps_slave *slave, const struct dps_frame *request);

/* startup.c */
u8 dps_set_prm(struct dps_slave *slave, const struct dps_frame *request);
u8 dps_set_ext_prm(struct dps_slave *slave, const struct dps_frame *request);
u8 dps_chk_cfg(struct dps_slave *slave, const struct dps_frame *request);
u8 dps_set_address(struct dps_slave *slave, const struct dps_frame *request);

/* acyclic.c */
u8 dps_serve_acyclic(struct dps_slave *slave, const struct dps_frame *request,
		     struct dps_bytes *payload);

/* subscriber.c */
bool dps_take_links(struct dps_slave *slave, const u8 *block);
void dps_publish(struct dps_bus *bus, u8 publisher, const u8 *data, size_t length, u64 now_ns);
void dps_watch_links(struct dps_slave *slave, u64 now_ns);
void dps_diagnose_links(const struct dps_slave *slave, struct dps_bytes *diag);

/* keys.c */
extern const struct dps_setting dps_bus_settings[];
extern const struct dps_setting dps_slave_settings[];
extern const char dps_slave_defaults[];

#endif
