// SPDX-License-Identifier: GPL-2.0-only
/* Slave-to-slave traffic: a subscriber's links. */
#include "bus.h"

#define TABLE_HEADER		5
#define TABLE_VERSION		1
#define STATUS_LINKS		0x83

#define LINK_SILENT		0x00
#define LINK_WRONG_LENGTH	0x40
#define LINK_ACTIVE		0x81

/* Samples lie one after the other in &dps_slave.subscribed, unless the table places them. */
bool dps_take_links(struct dps_slave *slave, const u8 *block)
{
	bool placed = block[1] == DPS_BLOCK_SUBSCRIBER;
	size_t stride = placed ? 6 : 4;

	if (block[0] <= TABLE_HEADER || (block[0] - TABLE_HEADER) % stride ||
	    block[4] != TABLE_VERSION)
		return false;

	for (const u8 *entry = block + TABLE_HEADER; entry < block + block[0]; entry += stride) {
		const struct dps_link link = {
			.publisher = entry[0],
			.total = entry[1],
			.offset = entry[2],
			.length = entry[stride - 1],
			.destination = placed ? entry[4] : slave->subscribed.length,
		};
		size_t end = link.destination + link.length;

		if (slave->link_count == DPS_LINKS_MAX || link.publisher > 125 ||
		    link.publisher == slave->address || link.total > DPS_DATA_MAX || !link.length ||
		    link.offset + link.length > link.total || end > DPS_DATA_MAX)
			return false;
		slave->links[slave->link_count++] = link;
		slave->subscribed.length = max_t(size_t, slave->subscribed.length, end);
	}
	memset(slave->subscribed.data, 0, slave->subscribed.length);
	return true;
}

static void set_link_state(struct dps_slave *slave, struct dps_link *link, u8 state)
{
	if (link->state != state)
		slave->diag_pending = true;
	link->state = state;
}

static void hear(struct dps_slave *slave, struct dps_link *link, const u8 *data, size_t length,
		 u64 now_ns)
{
	link->heard_ns = now_ns;
	set_link_state(slave, link, length == link->total ? LINK_ACTIVE : LINK_WRONG_LENGTH);
	if (link->state != LINK_ACTIVE)
		return;
	memcpy(slave->subscribed.data + link->destination, data + link->offset, link->length);
	slave->count.samples_heard++;
}

void dps_publish(struct dps_bus *bus, u8 publisher, const u8 *data, size_t length, u64 now_ns)
{
	for (struct dps_slave *slave = bus->subscribers; slave; slave = slave->next_subscriber) {
		if (!dps_advance(slave, now_ns) || slave->state != DPS_DATA_EXCHANGE)
			continue;
		for (unsigned int i = 0; i < slave->link_count; i++)
			if (slave->links[i].publisher == publisher)
				hear(slave, &slave->links[i], data, length, now_ns);
	}
}

/* A link is given the watchdog's time. */
void dps_watch_links(struct dps_slave *slave, u64 now_ns)
{
	u64 limit_ns = (u64)slave->watchdog_ms * NSEC_PER_MSEC;

	for (unsigned int i = 0; limit_ns && i < slave->link_count; i++)
		if (now_ns > slave->links[i].heard_ns + limit_ns)
			set_link_state(slave, &slave->links[i], LINK_SILENT);
}

void dps_diagnose_links(const struct dps_slave *slave, struct dps_bytes *diag)
{
	u8 block[4 + 2 * DPS_LINKS_MAX] = { 4 + 2 * slave->link_count, STATUS_LINKS };

	for (unsigned int i = 0; i < slave->link_count; i++) {
		block[4 + 2 * i] = slave->links[i].publisher;
		block[5 + 2 * i] = slave->links[i].state;
	}
	dps_add_diag(diag, block, block[0]);
}
