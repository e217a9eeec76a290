// SPDX-License-Identifier: GPL-2.0-only
/* Ports that behave as real boards' do, and the devices by which a master can tell them. */
#include <linux/device.h>
#include <linux/property.h>
#include <linux/serial_core.h>
#include <linux/slab.h>

#include "line.h"

#define CHAR_BITS	11

/* A level that no frame reaches: the length of a DMA buffer */
#define ONLY_AT_IDLE	1024

/* The mean latency of a board's interrupt, and of one on the far side of SPI */
#define IRQ_US		10
#define SPI_IRQ_US	100

/* A USB host's clock is not the system's, so its frames drift past a bus's cycle. */
#define FRAME_DRIFT_NS	100

#define BASE(clock_hz)	((clock_hz) / 16)

#define PL011									\
	.baud_base = BASE(48000000), .fraction = 64, .hide_rate = true,		\
	.level = 16, .tail_bits = 32, .irq_us = IRQ_US,				\
	.refill = 32, .refill_spare = 16, .direction = VRS485_BY_POLLING

#define OMAP									\
	.baud_base = BASE(48000000), .hide_rate = true,				\
	.level = 48, .tail_bits = 4 * CHAR_BITS, .irq_us = IRQ_US,		\
	.start_by_irq = true, .refill = 64

#define IMX									\
	.tail_bits = 8 * CHAR_BITS, .irq_us = IRQ_US,				\
	.start_by_irq = true, .direction = VRS485_BY_INTERRUPT

#define USB	.echo = true, .irq_us = IRQ_US, .frame_us = 1000

static const struct vrs485_model models[] = {
	{ "ideal" },
	{ "pl011", "uart-pl011", PORT_AMBA, .quirks = { PL011, .blocking = true } },
	{ "pl011-6.14", "uart-pl011", PORT_AMBA, .quirks = { PL011 } },
	{ "am335x", "omap8250", PORT_8250, .dma = true, .quirks = {
		OMAP, .direction = VRS485_BY_INTERRUPT, .flush = true,
		.errors = VRS485_LOST_AT_LEVEL,
	} },
	{ "am62", "omap8250", PORT_8250, .quirks = {
		OMAP, .direction = VRS485_BY_UART, .release_bits = 3,
	} },
	{ "imx", "imx-uart", PORT_IMX, .quirks = {
		IMX, .level = 8, .refill = 32, .refill_spare = 8,
	} },
	{ "imx-dma", "imx-uart", PORT_IMX, .dma = true, .quirks = {
		IMX, .level = ONLY_AT_IDLE, .errors = VRS485_DROPPED,
	} },
	{ "lpuart-dma", "fsl-lpuart", PORT_LPUART, .dma = true, .quirks = {
		.level = ONLY_AT_IDLE, .tail_bits = 128 * CHAR_BITS, .irq_us = IRQ_US,
		.start_by_irq = true, .direction = VRS485_BY_UART, .release_bits = 1,
		.errors = VRS485_COUNTED,
	} },
	{ "stm32", "stm32-usart", PORT_STM32, .dma = true, .quirks = {
		.baud_base = BASE(64000000), .fraction = 16, .hide_rate = true,
		.level = ONLY_AT_IDLE, .tail_bits = CHAR_BITS, .irq_us = IRQ_US,
		.direction = VRS485_BY_UART, .release_bits = 2,
	} },
	{ "exar", "exar_serial", PORT_XR17V35X, .quirks = {
		.baud_base = BASE(125000000), .fraction = 16, .hide_rate = true,
		.level = 128, .tail_bits = 4 * CHAR_BITS + 12, .irq_us = IRQ_US,
		.start_by_irq = true, .direction = VRS485_BY_UART, .release_bits = 4,
	} },
	{ "atmel", "atmel_usart_serial", PORT_ATMEL, .quirks = {
		.level = 1, .irq_us = IRQ_US, .start_by_irq = true, .direction = VRS485_BY_UART,
	} },
	{ "sc16is7xx", "sc16is7xx", PORT_SC16IS7XX, .quirks = {
		.baud_base = BASE(14745600), .round_down = true, .hide_rate = true,
		.level = 8, .tail_bits = 4 * CHAR_BITS, .irq_us = SPI_IRQ_US,
		.start_by_irq = true, .refill = 64, .direction = VRS485_BY_UART,
	} },
	{ "ftdi", "ftdi_sio", .quirks = {
		USB, .level = 62, .timer_us = 16000, .errors = VRS485_ALL_FLAGGED,
	} },
	{ "ch341", "ch341-uart", .quirks = {
		USB, .level = 32, .tail_bits = 3 * CHAR_BITS, .errors = VRS485_LOST,
	} },
};

/* Models with the same driver lie side by side, and the first of them has the entry. */
static struct device_driver drivers[ARRAY_SIZE(models)];

const struct vrs485_model *vrs485_find_model(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		if (!strcmp(models[i].name, name))
			return &models[i];
	return NULL;
}

u64 vrs485_irq_ns(struct vrs485_port *port)
{
	u32 mean_ns = min_t(u32, READ_ONCE(port->quirks.irq_us), USEC_PER_SEC) * NSEC_PER_USEC;

	return mean_ns ? mean_ns / 2 + prandom_u32_state(&port->line->random) % mean_ns : 0;
}

u64 vrs485_frame_end_ns(const struct vrs485_port *port, u64 time_ns)
{
	u64 frame_ns = (u64)READ_ONCE(port->quirks.frame_us) * NSEC_PER_USEC;

	if (!frame_ns)
		return time_ns;
	frame_ns += FRAME_DRIFT_NS;
	return (div64_u64(time_ns, frame_ns) + 1) * frame_ns;
}

static int match_model(struct device *dev, compat_match_const struct device_driver *driver)
{
	const struct vrs485_model *model = dev_get_platdata(dev);

	return !strcmp(model->driver, driver->name);
}

static compat_bus_const struct bus_type model_bus = {
	.name = KBUILD_MODNAME,
	.match = match_model,
};

static void free_parent(struct device *dev)
{
	kfree(dev);
}

struct device *vrs485_add_parent(const struct vrs485_port *port)
{
	static const struct property_entry dma_properties[] = {
		PROPERTY_ENTRY_STRING("dma-names", "rx"),
		{ }
	};
	struct device *dev;
	int ret;

	if (!port->model->driver)
		return NULL;
	dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	if (!dev)
		return ERR_PTR(-ENOMEM);

	device_initialize(dev);
	dev->bus = &model_bus;
	dev->release = free_parent;
	dev->platform_data = (void *)port->model;
	ret = dev_set_name(dev, "%s%u", port->line->tty_name, port->sender.id);
	if (!ret && port->model->dma)
		ret = device_create_managed_software_node(dev, dma_properties, NULL);
	if (!ret)
		ret = device_add(dev);
	if (!ret)
		return dev;

	device_remove_software_node(dev);
	put_device(dev);
	return ERR_PTR(ret);
}

void vrs485_models_exit(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(drivers); i++)
		if (drivers[i].name)
			driver_unregister(&drivers[i]);
	bus_unregister(&model_bus);
}

int vrs485_models_init(void)
{
	int ret = bus_register(&model_bus);

	if (ret)
		return ret;

	for (size_t i = 1; i < ARRAY_SIZE(models); i++) {
		if (!strcmp(models[i].driver, models[i - 1].driver ?: ""))
			continue;
		drivers[i] = (struct device_driver){
			.name = models[i].driver,
			.bus = &model_bus,
			.owner = THIS_MODULE,
			.suppress_bind_attrs = true,
			.probe_type = PROBE_FORCE_SYNCHRONOUS,
		};
		ret = driver_register(&drivers[i]);
		if (ret) {
			drivers[i].name = NULL;
			vrs485_models_exit();
			return ret;
		}
	}
	return 0;
}
