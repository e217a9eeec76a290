/* SPDX-License-Identifier: GPL-2.0-only */
/* What the parts of the poller share. */
#ifndef CAN_TRANSDUCER_H
#define CAN_TRANSDUCER_H

#include "can/poller.h"

/* poller.c */
__printf(4, 5) void tempo_set_state(struct tempo_poller *poller, struct tempo_transducer *t,
				    enum encbus_state state, const char *format, ...);

/* discovery.c */
bool tempo_can_ask(const struct tempo_transducer *t);
void tempo_forget(struct tempo_transducer *t);
void tempo_rediscover(struct tempo_transducer *t, s64 when_ns);
void tempo_discover(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns);
void tempo_ask_expired(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns);
void tempo_take_reply(struct tempo_poller *poller, struct tempo_transducer *t,
		      const struct tempo_service *reply, s64 now_ns);

/* exchange.c */
void tempo_start_polling(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns);
void tempo_tick(struct tempo_poller *poller, struct tempo_transducer *t, s64 now_ns);
void tempo_take_frame(struct tempo_poller *poller, struct tempo_transducer *t,
		      const struct can_frame *frame, bool own, s64 time_ns, s64 now_ns);

/* doubt.c */
bool tempo_doubts_set(struct tempo_poller *poller, struct tempo_transducer *t);

#endif
