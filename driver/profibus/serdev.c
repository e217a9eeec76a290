// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus on a UART that the device tree gives us.
 *
 * serdev drops the flags of received characters. Without parity, two flipped bits can
 * cancel in a frame's checksum and make a wrong position. So serdev only opens and
 * closes the port, and the bus uses the tty under it as the line discipline does.
 */
#include <linux/mod_devicetable.h>
#include <linux/of.h>
#include <linux/serdev.h>
#include <linux/tty.h>
#include <linux/uaccess.h>

#include "properties.h"
#include "serdev.h"

/**
 * struct profibus_serdev - a serdev controller's port, on loan
 * @bus: which has it
 * @tty_port: the port
 * @lender_ops: the controller's
 * @ops: the same, but for receive_buf()
 */
struct profibus_serdev {
	struct profibus_bus *bus;
	struct tty_port *tty_port;
	const struct tty_port_client_operations *lender_ops;
	struct tty_port_client_operations ops;
};

static struct profibus_bus *bus_of(const struct tty_port *tty_port)
{
	return container_of(tty_port->client_ops, struct profibus_serdev, ops)->bus;
}

static void profibus_serdev_hint(struct work_struct *work)
{
	profibus_thread_hint(bus_of(container_of(work, struct tty_port, buf.work)));
}

static compat_tty_count profibus_serdev_receive(struct tty_port *tty_port, const u8 *bytes,
						const u8 *flags, size_t count)
{
	return profibus_port_receive(bus_of(tty_port), bytes, flags, count);
}

/*
 * serdev has no call for this. The private data of its only kind of controller starts
 * with the port, which points back. Nothing is trusted until it has been seen to.
 */
static struct tty_port *profibus_serdev_find_port(struct serdev_controller *ctrl)
{
	struct tty_port **first = serdev_controller_get_drvdata(ctrl), *tty_port;
	void *client;

	if (get_kernel_nofault(tty_port, first) ||
	    get_kernel_nofault(client, &tty_port->client_data) || client != ctrl)
		return NULL;
	return tty_port;
}

/* Both are for a closed port, which calls none of its operations. */
static void profibus_serdev_borrow(struct profibus_serdev *loan)
{
	loan->lender_ops = loan->tty_port->client_ops;
	loan->ops = *loan->lender_ops;
	loan->ops.receive_buf = profibus_serdev_receive;
	loan->tty_port->client_ops = &loan->ops;
	profibus_port_take(loan->bus, loan->tty_port, profibus_serdev_hint);
}

static void profibus_serdev_give_back(struct profibus_serdev *loan)
{
	profibus_port_give_back(loan->bus);
	loan->tty_port->client_ops = loan->lender_ops;
}

static const struct serdev_device_ops profibus_serdev_ops = { };

/* All slaves are there before the first frame, so that the plan is that of the whole bus. */
static int profibus_serdev_start(struct profibus_bus *bus, struct netlink_ext_ack *extack)
{
	int ret = profibus_bus_enter(bus, extack);

	if (ret)
		return ret;
	ret = profibus_of_configure(bus, extack);
	if (!ret) {
		if (bus->port.uart.parity == PROFIBUS_PARITY_LOST)
			dev_warn(&bus->dev,
				 "the port hides parity errors, so two flipped bits can make a wrong position; take its receive DMA away\n");
		profibus_of_add_slaves(bus);
		ret = profibus_bus_set_mode(bus, PROFIBUS_MODE_OPERATE, extack);
	}
	profibus_bus_leave(bus);
	return ret;
}

static int profibus_serdev_probe(struct serdev_device *serdev)
{
	struct netlink_ext_ack extack = {};
	struct device *dev = &serdev->dev;
	struct profibus_serdev *loan;
	struct profibus_bus *bus;
	int ret;

	loan = devm_kzalloc(dev, sizeof(*loan), GFP_KERNEL);
	if (!loan)
		return -ENOMEM;
	loan->tty_port = profibus_serdev_find_port(serdev->ctrl);
	if (!loan->tty_port)
		return dev_err_probe(dev, -EOPNOTSUPP, "%pOF: the controller is not a tty's\n",
				     dev->of_node);

	bus = profibus_bus_alloc(dev, dev_name(dev), 0);
	if (!bus)
		return -ENOMEM;
	loan->bus = bus;
	serdev_device_set_drvdata(serdev, loan);
	serdev_device_set_client_ops(serdev, &profibus_serdev_ops);
	profibus_serdev_borrow(loan);

	ret = serdev_device_open(serdev);
	if (ret) {
		dev_err_probe(dev, ret, "%pOF: cannot open the port\n", dev->of_node);
		goto err_give_back;
	}
	bus->port.tty = loan->tty_port->itty;
	ret = profibus_bus_publish(bus);
	if (ret)
		goto err_close;
	ret = profibus_serdev_start(bus, &extack);
	if (ret) {
		dev_err_probe(dev, ret, "%pOF: %s\n", dev->of_node, extack._msg);
		goto err_remove;
	}
	return 0;

err_remove:
	profibus_bus_remove(bus);
err_close:
	serdev_device_close(serdev);
err_give_back:
	profibus_serdev_give_back(loan);
	profibus_bus_put(bus);
	return ret;
}

static void profibus_serdev_remove(struct serdev_device *serdev)
{
	struct profibus_serdev *loan = serdev_device_get_drvdata(serdev);
	struct profibus_bus *bus = loan->bus;
	struct netlink_ext_ack ignored;

	/* The port still works, so the slaves need not wait for their watchdogs. */
	if (!profibus_bus_enter(bus, &ignored)) {
		profibus_bus_set_mode(bus, PROFIBUS_MODE_STOP, &ignored);
		profibus_bus_leave(bus);
	}
	profibus_bus_remove(bus);
	serdev_device_close(serdev);
	profibus_serdev_give_back(loan);
	profibus_bus_put(bus);
}

static const struct of_device_id profibus_serdev_ids[] = {
	{ .compatible = PROFIBUS_OF_MASTER },
	{ }
};
MODULE_DEVICE_TABLE(of, profibus_serdev_ids);

static struct serdev_device_driver profibus_serdev_driver = {
	.driver = {
		.name = "profibus",
		.of_match_table = profibus_serdev_ids,
	},
	.probe = profibus_serdev_probe,
	.remove = profibus_serdev_remove,
};

int profibus_serdev_init(void)
{
	return serdev_device_driver_register(&profibus_serdev_driver);
}

void profibus_serdev_exit(void)
{
	serdev_device_driver_unregister(&profibus_serdev_driver);
}
