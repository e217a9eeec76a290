// SPDX-License-Identifier: GPL-2.0-only
/*
 * Puts a port of vrs485 in the device tree, as a UART's driver does with its own:
 * the children of an "encbus,test-uart" node become serdev devices on the line and
 * port in its "encbus,port". The kernel's own serdev code then runs on a line with wire time.
 */
#include <linux/mod_devicetable.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "../../driver/vrs485/line.h"

static void test_uart_unregister(void *data)
{
	struct vrs485_port *port = data;

	tty_port_unregister_device(&port->tty, port->line->driver, port->sender.id);
}

static int test_uart_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev, *controller;
	struct vrs485_port *port;
	struct vrs485_line *line;
	u32 place[2];

	if (device_property_read_u32_array(dev, "encbus,port", place, ARRAY_SIZE(place)))
		return -EINVAL;
	line = vrs485_find_line(place[0]);
	if (!line || place[1] >= line->port_count)
		return -ENODEV;
	port = &line->ports[place[1]];

#if KERNEL_BEFORE(6, 8)
	controller = tty_port_register_device_serdev(&port->tty, line->driver, place[1], dev);
#else
	controller = tty_port_register_device_serdev(&port->tty, line->driver, place[1], dev, dev);
#endif
	return PTR_ERR_OR_ZERO(controller) ?:
	       devm_add_action_or_reset(dev, test_uart_unregister, port);
}

static const struct of_device_id test_uart_ids[] = {
	{ .compatible = "encbus,test-uart" },
	{ }
};

static struct platform_driver test_uart_driver = {
	.driver = {
		.name = "serdev-test-uart",
		.of_match_table = test_uart_ids,
	},
	.probe = test_uart_probe,
};
module_platform_driver(test_uart_driver);

MODULE_DESCRIPTION("vrs485 ports as serdev controllers, for tests");
MODULE_LICENSE("GPL");
