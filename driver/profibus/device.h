/* SPDX-License-Identifier: GPL-2.0-only */
/* The "profibus" bus type: what a profile driver sees of a slave. */
#ifndef PROFIBUS_DEVICE_H
#define PROFIBUS_DEVICE_H

#include <linux/device.h>
#include <linux/module.h>

#include "master.h"

#define PROFIBUS_NOTE_SIZE	128

struct profibus_bus;
struct profibus_driver;

/**
 * struct profibus_device - a slave
 * @dev: its device, named BUS-ADDRESS
 * @slave: its protocol state. A driver reads the spec at any time, and the
 *	state, the cause and the diagnosis under the bus's lock.
 * @refusal: a probe that fails may say why here, in under 80 characters
 * @probe_error: what that probe returned
 * @options_read: a bit for each option of the spec that a probe has asked for
 * @bus: the bus
 * @driver: once its probe has succeeded
 * @attached: the master has @slave
 * @owner: the netlink port whose end removes it, or 0
 * @starting: see profibus_set_starting()
 * @alarmed: see profibus_set_alarmed()
 * @problem: see profibus_set_problem()
 * @warning: see profibus_set_warning()
 */
struct profibus_device {
	struct device dev;
	struct dp_slave slave;
	const char *refusal;

	int probe_error;
	u32 options_read;
	struct profibus_bus *bus;
	const struct profibus_driver *driver;
	bool attached;
	u32 owner;
	bool starting;
	bool alarmed;
	char problem[PROFIBUS_NOTE_SIZE];
	char warning[PROFIBUS_NOTE_SIZE];
};

/**
 * struct profibus_driver - a profile
 * @driver: its name
 * @profiles: the profile names that it serves, ending in NULL. Give the module
 *	a MODULE_ALIAS_PROFIBUS() for each.
 * @probe: check the spec and set up; resources are device-managed
 * @command: optional. Run a command from netlink, with @value as argument and
 *	result. It may sleep, and on failure set @why to a constant text of
 *	under 80 characters.
 * @changed: the slave's state or the bus's mode may have changed. The last
 *	call, when the driver is unbound, finds the slave stopped.
 * @diagnosis: optional. A diagnosis with the right ident has come. One comes
 *	before every start of data exchange, unless the bus only listens.
 * @inputs: the slave's inputs have come
 * @outputs: optional. Fill in the outputs of this cycle; only in Operate.
 *
 * The last four run on the cycle's path, under the bus's lock: they must not
 * sleep or allocate. Each call of @outputs is followed by at most one of @inputs,
 * with the reply to those outputs.
 */
struct profibus_driver {
	struct device_driver driver;
	const char *const *profiles;
	int (*probe)(struct profibus_device *pdev);
	int (*command)(struct profibus_device *pdev, const char *name, s64 *value,
		       const char **why);

	void (*changed)(struct profibus_device *pdev);
	void (*diagnosis)(struct profibus_device *pdev, const u8 *diag, size_t len);
	void (*inputs)(struct profibus_device *pdev, const struct dp_inputs *inputs);
	void (*outputs)(struct profibus_device *pdev, u8 *outputs, u32 cycle);
};

#define MODULE_ALIAS_PROFIBUS(profile)	MODULE_ALIAS("profibus:" profile)

int __profibus_driver_register(struct profibus_driver *driver, struct module *owner);
void profibus_driver_unregister(struct profibus_driver *driver);

#define profibus_driver_register(driver) __profibus_driver_register(driver, THIS_MODULE)
#define module_profibus_driver(driver) \
	module_driver(driver, profibus_driver_register, profibus_driver_unregister)

/* An option from netlink or the device tree. Any that the probe does not ask for is refused. */
u32 profibus_option(struct profibus_device *pdev, const char *name, u32 fallback);

/* The bus's lock, for state that process context shares with the callbacks. Hold it briefly. */
void profibus_lock(struct profibus_device *pdev);
void profibus_unlock(struct profibus_device *pdev);

/* The calls from here to profibus_restart() need that lock. */

/* The bus parameters in force */
const struct profibus_params *profibus_params(const struct profibus_device *pdev);

/* PROFIBUS_SLAVE_STATE_STOPPED while the driver is not bound */
enum profibus_slave_state profibus_state(const struct profibus_device *pdev);

/* Whether what the driver puts in the outputs is sent: in Operate, and not just listening */
bool profibus_has_outputs(const struct profibus_device *pdev);

/* Say why the device yields no position, or what it warns of; "" for nothing. */
void profibus_set_problem(struct profibus_device *pdev, const char *text);
void profibus_set_warning(struct profibus_device *pdev, const char *text);

/* Keep the raw inputs from readers, while a diagnosis disowns them and they do not show it. */
static inline void profibus_set_alarmed(struct profibus_device *pdev, bool alarmed)
{
	pdev->alarmed = alarmed;
}

/* Have a running slave's diagnosis read again, where it changes unannounced; from @inputs. */
static inline void profibus_refresh_diag(struct profibus_device *pdev)
{
	pdev->slave.diag_pending = true;
}

/* Have a running slave shown as starting, while its position is on the way. */
void profibus_set_starting(struct profibus_device *pdev, bool starting);

/* Take the slave through its start-up again. Not from a callback. */
void profibus_restart(struct profibus_device *pdev);

/**
 * profibus_read_record() - DP-V1 class 1 read; sleeps
 * @pdev: a running slave
 * @slot: of the record
 * @index: of the record
 * @data: for the record
 * @size: the most to read. An isochronous cycle must have room for as much.
 * @code: for error code 1, if the slave refuses; else 0
 *
 * Return: the record's length; -EREMOTEIO if it was refused, -EIO if the slave
 * is not running or stops, -EMSGSIZE if the cycle has no room, or another error.
 */
int profibus_read_record(struct profibus_device *pdev, u8 slot, u8 index, u8 *data, size_t size,
			 u8 *code);

/* The same for a write, which returns 0 or an error */
int profibus_write_record(struct profibus_device *pdev, u8 slot, u8 index, const u8 *data,
			  size_t len, u8 *code);

/*
 * Write the first @len bytes of @data, and read up to @size bytes of answer into it,
 * with no other user of the slave's records in between. Returns as a read does.
 */
int profibus_call_record(struct profibus_device *pdev, u8 slot, u8 index, u8 *data, size_t len,
			 size_t size, u8 *code);

/* Whether a diagnosis is that of a slave which has taken its parameters */
static inline bool profibus_diag_is_configured(const u8 *diag)
{
	return !(diag[DP_DIAG1] & (DP_DIAG1_NOT_READY | DP_DIAG1_CFG_FAULT | DP_DIAG1_PRM_FAULT |
				   DP_DIAG1_MASTER_LOCK)) && !(diag[DP_DIAG2] & DP_DIAG2_PRM_REQ);
}

#endif
