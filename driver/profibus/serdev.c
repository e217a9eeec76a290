// SPDX-License-Identifier: GPL-2.0-only
/*
 * A bus on a UART that the device tree gives us.
 *
 * serdev passes bytes on from an ordinary workqueue, and without their parity flags.
 * Neither can be helped from here, so this port has no fetch() and finds damage by
 * the frame's checksum alone.
 */
#include <linux/mod_devicetable.h>
#include <linux/of.h>
#include <linux/serdev.h>

#include "properties.h"
#include "serdev.h"

static int profibus_serdev_setup(void *serdev, u32 baud, struct netlink_ext_ack *extack)
{
	/* serdev opens a port with RTS/CTS on. */
	serdev_device_set_flow_control(serdev, false);
	if (serdev_device_set_parity(serdev, SERDEV_PARITY_EVEN))
		return profibus_refuse(extack, -EINVAL, "the port cannot do even parity");
	return profibus_check_rate(baud, serdev_device_set_baudrate(serdev, baud), extack);
}

static int profibus_serdev_write(void *serdev, const u8 *bytes, size_t len)
{
	return serdev_device_write_buf(serdev, bytes, len);
}

static void profibus_serdev_discard(void *serdev)
{
	serdev_device_write_flush(serdev);
}

static const struct profibus_port_ops profibus_serdev_port_ops = {
	.setup = profibus_serdev_setup,
	.write = profibus_serdev_write,
	.discard = profibus_serdev_discard,
};

static compat_serdev_count profibus_serdev_receive(struct serdev_device *serdev, const u8 *bytes,
						   size_t len)
{
	profibus_bus_receive(serdev_device_get_drvdata(serdev), bytes, NULL, len);
	return len;
}

static const struct serdev_device_ops profibus_serdev_ops = {
	.receive_buf = profibus_serdev_receive,
};

/* All slaves are there before the first frame, so that the plan is that of the whole bus. */
static int profibus_serdev_start(struct profibus_bus *bus, struct netlink_ext_ack *extack)
{
	int ret = profibus_bus_enter(bus, extack);

	if (ret)
		return ret;
	ret = profibus_of_configure(bus, extack);
	if (!ret) {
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
	struct profibus_bus *bus;
	int ret;

	bus = profibus_bus_alloc(dev, dev_name(dev), 0, &profibus_serdev_port_ops, serdev);
	if (!bus)
		return -ENOMEM;
	serdev_device_set_drvdata(serdev, bus);
	serdev_device_set_client_ops(serdev, &profibus_serdev_ops);

	ret = serdev_device_open(serdev);
	if (ret) {
		dev_err_probe(dev, ret, "%pOF: cannot open the port\n", dev->of_node);
		goto err_put;
	}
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
err_put:
	profibus_bus_put(bus);
	return ret;
}

static void profibus_serdev_remove(struct serdev_device *serdev)
{
	struct profibus_bus *bus = serdev_device_get_drvdata(serdev);
	struct netlink_ext_ack ignored;

	/* The port still works, so the slaves need not wait for their watchdogs. */
	if (!profibus_bus_enter(bus, &ignored)) {
		profibus_bus_set_mode(bus, PROFIBUS_MODE_STOP, &ignored);
		profibus_bus_leave(bus);
	}
	profibus_bus_remove(bus);
	serdev_device_close(serdev);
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
