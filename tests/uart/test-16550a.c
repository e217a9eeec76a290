// SPDX-License-Identifier: GPL-2.0-only
/*
 * The registers and the interrupt of a 16550A on a port of vrs485, under the kernel's own
 * 8250 driver. The port's ring is the receive FIFO. What is written to the transmit FIFO goes
 * on the wire with its times worked out, so no timer runs for a single character.
 */
#include <linux/ioport.h>
#include <linux/irq.h>
#include <linux/irq_work.h>
#include <linux/platform_device.h>
#include <linux/pm_runtime.h>
#include <linux/serial_8250.h>
#include <linux/serial_reg.h>

#include "../../driver/vrs485/line.h"
#include "8250.h"

#define FIFO_SIZE	16
#define TIMEOUT_CHARS	4
#define REGISTERS	8

static unsigned int line_number;
module_param_named(line, line_number, uint, 0444);
MODULE_PARM_DESC(line, "the vrs485 line, whose port 0 it takes (default 0)");

static unsigned int clock_hz = 48000000;
module_param(clock_hz, uint, 0444);
MODULE_PARM_DESC(clock_hz, "the UART's clock (default 48000000)");

static bool rts;
module_param(rts, bool, 0444);
MODULE_PARM_DESC(rts, "RTS turns the transceiver round, so the driver must (default no)");

static int tty = -1;
module_param(tty, int, 0444);
MODULE_PARM_DESC(tty, "read: N of its ttySN");

/**
 * struct uart - the chip. The line's lock guards all from @ier on.
 * @chip: what the line knows of it
 * @port: its place on the line
 * @device: for the driver
 * @region: of addresses, which the driver wants to claim
 * @irq: its number
 * @raise: interrupts this CPU, when a register access has raised the line
 * @ier: these five are its registers
 * @lcr: see @ier
 * @mcr: see @ier
 * @fcr: see @ier
 * @divisor: see @ier
 * @char_ns: a character time
 * @masked: the interrupt is being handled, or is off
 * @turned: the transmitter has let go, and the driver is not receiving yet
 * @overrun: a character found the FIFO full
 * @thre_armed: the transmit FIFO will interrupt when it is empty
 * @read_ns: the latest read of the receive FIFO
 * @tx_end_ns: when the last bit of all that was written ends
 * @tx_start_ns: when @tx starts
 * @tx_len: of @tx
 * @tx: written, and not yet given to the wire
 */
struct uart {
	struct vrs485_chip chip;
	struct vrs485_port *port;
	struct platform_device *device;
	struct resource region;
	int irq;
	struct irq_work raise;
	u8 ier, lcr, mcr, fcr;
	u16 divisor;
	u64 char_ns;
	bool masked;
	bool turned;
	bool overrun;
	bool thre_armed;
	u64 read_ns;
	u64 tx_end_ns;
	u64 tx_start_ns;
	size_t tx_len;
	u8 tx[FIFO_SIZE + 1];
};

static struct uart uart;

static unsigned int rx_count(void)
{
	struct vrs485_rx *rx = &uart.port->rx;
	unsigned int size = uart.fcr & UART_FCR_ENABLE_FIFO ? FIFO_SIZE : 1;

	if (rx->head - rx->released > size) {
		rx->head = rx->released + size;
		uart.overrun = true;
		uart.port->overruns++;
	}
	return rx->head - rx->released;
}

static void rx_take(unsigned int count)
{
	uart.port->rx.released += count;
	uart.port->rx.tail = uart.port->rx.released;
}

static u8 rx_errors(void)
{
	static const u8 bits[] = {
		[TTY_BREAK] = UART_LSR_BI | UART_LSR_FE,
		[TTY_FRAME] = UART_LSR_FE,
		[TTY_PARITY] = UART_LSR_PE,
	};
	const struct vrs485_rx *rx = &uart.port->rx;
	u8 errors = rx_count() ? bits[(u8)rx->flags[rx->released % VRS485_RX_SIZE]] : 0;

	return errors | (uart.overrun ? UART_LSR_OE : 0);
}

static u64 timeout_ns(void)
{
	return max(uart.port->rx.last_ns, uart.read_ns) + TIMEOUT_CHARS * uart.char_ns;
}

/* The FIFO is empty once its last character has moved to the shift register. */
static u64 thre_ns(void)
{
	return uart.tx_end_ns - min(uart.tx_end_ns, uart.char_ns);
}

static bool is_driving(void)
{
	return !(uart.mcr & UART_MCR_RTS) == uart.port->quirks.rts_inverted;
}

static void tx_flush(void)
{
	struct vrs485_port *port = uart.port;

	if (!uart.tx_len)
		return;
	if (!rts || is_driving()) {
		port->sent_bytes += vrs485_wire_write(port, uart.tx, uart.tx_len, uart.tx_start_ns);
		uart.tx_end_ns = port->sender.end_ns;
	}
	if (!rts)
		vrs485_wire_release(port, uart.tx_end_ns + port->quirks.release_us * NSEC_PER_USEC);
	uart.tx_len = 0;
}

static void tx_put(u8 byte, u64 now_ns)
{
	if (now_ns > uart.tx_end_ns || uart.tx_len == sizeof(uart.tx))
		tx_flush();
	/* A full FIFO loses the character. */
	if (uart.tx_end_ns > now_ns + FIFO_SIZE * uart.char_ns)
		return;

	if (!uart.tx_len)
		uart.tx_start_ns = max(now_ns, uart.tx_end_ns);
	uart.tx[uart.tx_len++] = byte;
	uart.tx_end_ns = uart.tx_start_ns + uart.tx_len * uart.char_ns;
	uart.thre_armed = true;
}

static u8 interrupt_id(u64 now_ns)
{
	unsigned int count = rx_count();

	if ((uart.ier & UART_IER_RLSI) && rx_errors())
		return UART_IIR_RLSI;
	if ((uart.ier & UART_IER_RDI) && count >= uart.port->quirks.level)
		return UART_IIR_RDI;
	if ((uart.ier & UART_IER_RDI) && count && now_ns >= timeout_ns())
		return UART_IIR_RX_TIMEOUT;
	if ((uart.ier & UART_IER_THRI) && uart.thre_armed && now_ns >= thre_ns())
		return UART_IIR_THRI;
	return UART_IIR_NO_INT;
}

static bool uart_update(struct vrs485_chip *chip, u64 now_ns, u64 *next_ns)
{
	if (uart.masked)
		return false;

	/* A character that has come meanwhile starts the time-out again. */
	if (rx_count() && now_ns >= timeout_ns())
		vrs485_wire_catch_up(uart.port->line, now_ns);
	if (interrupt_id(now_ns) != UART_IIR_NO_INT)
		return true;

	if ((uart.ier & UART_IER_RDI) && rx_count())
		*next_ns = min(*next_ns, timeout_ns());
	if ((uart.ier & UART_IER_THRI) && uart.thre_armed)
		*next_ns = min(*next_ns, thre_ns());
	return false;
}

static void uart_interrupt(struct vrs485_chip *chip)
{
	generic_handle_irq_safe(uart.irq);
}

static void uart_raise(struct irq_work *work)
{
	uart_interrupt(&uart.chip);
}

static u64 enter(unsigned long *irq_flags) __acquires(&uart.port->line->lock)
{
	raw_spin_lock_irqsave(&uart.port->line->lock, *irq_flags);
	return ktime_get_ns();
}

static void leave(u64 now_ns, unsigned long irq_flags) __releases(&uart.port->line->lock)
{
	u64 next_ns = U64_MAX;

	if (uart_update(&uart.chip, now_ns, &next_ns))
		irq_work_queue(&uart.raise);
	else if (next_ns != U64_MAX)
		vrs485_wire_arm(uart.port->line, next_ns);
	raw_spin_unlock_irqrestore(&uart.port->line->lock, irq_flags);
}

static u8 read_rx(u64 now_ns)
{
	const struct vrs485_rx *rx = &uart.port->rx;
	u8 byte = rx->chars[rx->released % VRS485_RX_SIZE];

	rx_take(!!rx_count());
	uart.read_ns = now_ns;
	return byte;
}

static u8 read_iir(u64 now_ns)
{
	u8 id = interrupt_id(now_ns);

	if (id == UART_IIR_THRI)
		uart.thre_armed = false;
	return id | (uart.fcr & UART_FCR_ENABLE_FIFO ? GENMASK(7, 6) : 0);
}

/* Reading it clears the errors that it shows. */
static u8 read_lsr(u64 now_ns)
{
	struct vrs485_rx *rx = &uart.port->rx;
	u8 lsr;

	if (!rx_count())
		vrs485_wire_catch_up(uart.port->line, now_ns);
	lsr = rx_errors();
	uart.overrun = false;
	if (rx_count()) {
		lsr |= UART_LSR_DR;
		rx->flags[rx->released % VRS485_RX_SIZE] = TTY_NORMAL;
	}
	if (now_ns >= thre_ns())
		lsr |= UART_LSR_THRE;
	if (now_ns >= uart.tx_end_ns)
		lsr |= UART_LSR_TEMT;
	return lsr;
}

static unsigned int uart_in(struct uart_port *port, int offset)
{
	unsigned long irq_flags;
	u64 now_ns = enter(&irq_flags);
	bool latch = uart.lcr & UART_LCR_DLAB;
	u8 value = 0;

	tx_flush();
	switch (offset) {
	case UART_RX:
		value = latch ? uart.divisor : read_rx(now_ns);
		break;
	case UART_IER:
		value = latch ? uart.divisor >> 8 : uart.ier;
		break;
	case UART_IIR:
		value = read_iir(now_ns);
		break;
	case UART_LCR:
		value = uart.lcr;
		break;
	case UART_MCR:
		value = uart.mcr;
		break;
	case UART_LSR:
		value = read_lsr(now_ns);
		break;
	}
	leave(now_ns, irq_flags);
	return value;
}

static void set_format(void)
{
	static const tcflag_t sizes[] = { CS5, CS6, CS7, CS8 };
	struct vrs485_format *format = &uart.port->format;

	format->cflag = sizes[uart.lcr & UART_LCR_WLEN8] | (uart.lcr & UART_LCR_STOP ? CSTOPB : 0);
	if (uart.lcr & UART_LCR_PARITY)
		format->cflag |= PARENB | (uart.lcr & UART_LCR_EPAR ? 0 : PARODD);
	format->char_bits = tty_get_frame_size(format->cflag);
	format->baud = max(clock_hz / 16 / (uart.divisor ?: U16_MAX), 1U);
	uart.char_ns = vrs485_bits_ns(format->char_bits, format->baud);
}

static void write_fcr(u8 value, u64 now_ns)
{
	static const u8 levels[] = { 1, 4, 8, 14 };

	if ((value & UART_FCR_CLEAR_RCVR) || ((value ^ uart.fcr) & UART_FCR_ENABLE_FIFO)) {
		vrs485_wire_catch_up(uart.port->line, now_ns);
		rx_take(rx_count());
	}
	uart.fcr = value;
	uart.port->quirks.level = value & UART_FCR_ENABLE_FIFO ?
				  levels[UART_FCR_R_TRIG_BITS(value)] : 1;
}

/* The transceiver's receiver is off for as long as its transmitter is on. */
static void write_mcr(u8 value, u64 now_ns)
{
	struct vrs485_port *port = uart.port;

	uart.mcr = value;
	if (!rts || port->deaf == is_driving())
		return;
	vrs485_wire_catch_up(port->line, now_ns);
	port->deaf = is_driving();
	uart.turned = !port->deaf && now_ns >= uart.tx_end_ns;
	if (!port->deaf)
		vrs485_wire_release(port, now_ns + port->quirks.release_us * NSEC_PER_USEC);
}

static void uart_out(struct uart_port *port, int offset, int value)
{
	unsigned long irq_flags;
	u64 now_ns = enter(&irq_flags);
	bool latch = uart.lcr & UART_LCR_DLAB;

	if (offset != UART_TX)
		tx_flush();
	switch (offset) {
	case UART_TX:
		if (latch)
			uart.divisor = (uart.divisor & GENMASK(15, 8)) | (u8)value;
		else
			tx_put(value, now_ns);
		break;
	case UART_IER:
		if (latch) {
			uart.divisor = (uart.divisor & GENMASK(7, 0)) | value << 8;
			break;
		}
		uart.thre_armed |= value & ~uart.ier & UART_IER_THRI;
		uart.ier = value & GENMASK(3, 0);
		/* A glitch takes a character time, so it outlasts the clearing of the FIFO. */
		if (uart.turned && (value & UART_IER_RDI)) {
			uart.turned = false;
			vrs485_port_turn(uart.port);
		}
		break;
	case UART_FCR:
		write_fcr(value, now_ns);
		break;
	case UART_LCR:
		uart.lcr = value;
		set_format();
		break;
	case UART_MCR:
		write_mcr(value, now_ns);
		break;
	}
	leave(now_ns, irq_flags);
}

static void set_masked(bool masked)
{
	unsigned long irq_flags;
	u64 now_ns = enter(&irq_flags);

	uart.masked = masked;
	leave(now_ns, irq_flags);
}

static void uart_mask(struct irq_data *data)
{
	set_masked(true);
}

static void uart_unmask(struct irq_data *data)
{
	set_masked(false);
}

static struct irq_chip uart_irq_chip = {
	.name = KBUILD_MODNAME,
	.irq_mask = uart_mask,
	.irq_unmask = uart_unmask,
};

static int join_line(void)
{
	struct vrs485_line *line = vrs485_find_line(line_number);
	struct vrs485_port *port;
	int ret;

	if (!line)
		return -ENODEV;
	port = &line->ports[0];
	ret = vrs485_port_plug(port, false);
	if (ret)
		return ret;

	uart.port = port;
	uart.chip = (struct vrs485_chip){ .update = uart_update, .interrupt = uart_interrupt };
	uart.masked = true;
	mutex_lock(&port->setup_lock);
	raw_spin_lock_irq(&line->lock);
	port->chip = &uart.chip;
	port->iflag = INPCK;
	set_format();
	write_fcr(UART_FCR_CLEAR_RCVR, ktime_get_ns());
	line->open |= BIT(port->sender.id);
	line->chips |= BIT(port->sender.id);
	raw_spin_unlock_irq(&line->lock);
	mutex_unlock(&port->setup_lock);
	return 0;
}

static void leave_line(void)
{
	struct vrs485_port *port = uart.port;

	raw_spin_lock_irq(&port->line->lock);
	port->line->open &= ~BIT(port->sender.id);
	port->line->chips &= ~BIT(port->sender.id);
	port->deaf = false;
	port->quirks.level = 0;
	rx_take(rx_count());
	raw_spin_unlock_irq(&port->line->lock);
	synchronize_rcu();
	irq_work_sync(&uart.raise);

	mutex_lock(&port->setup_lock);
	port->chip = NULL;
	mutex_unlock(&port->setup_lock);
	vrs485_port_plug(port, true);
}

static int uart_probe(struct platform_device *pdev)
{
	struct uart_8250_port up = {
		.port = {
			.dev = &pdev->dev,
			.type = PORT_16550A,
			.flags = UPF_FIXED_TYPE | UPF_FIXED_PORT,
			.iotype = UPIO_MEM,
			.mapbase = uart.region.start,
			.irq = uart.irq,
			.uartclk = clock_hz,
			.serial_in = uart_in,
			.serial_out = uart_out,
		},
		.capabilities = UART_CAP_FIFO | UART_CAP_NOTEMT,
	};
	int ret;

	if (rts) {
		up.port.rs485_config = serial8250_em485_config;
		up.port.rs485_supported = serial8250_em485_supported;
		up.rs485_start_tx = serial8250_em485_start_tx;
		up.rs485_stop_tx = serial8250_em485_stop_tx;
	}

	/* With this, as on a SoC, a port that has been idle starts from a workqueue. */
	pm_runtime_no_callbacks(&pdev->dev);
	pm_runtime_set_active(&pdev->dev);
	ret = devm_pm_runtime_enable(&pdev->dev);
	if (ret)
		return ret;

	tty = serial8250_register_8250_port(&up);
	return min(tty, 0);
}

static void uart_remove(struct platform_device *pdev)
{
	serial8250_unregister_port(tty);
}

static struct platform_driver uart_driver = {
	.driver = {
		.name = KBUILD_MODNAME,
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
	},
	.remove_new = uart_remove,
};

static int __init uart_init(void)
{
	int ret;

	uart.raise = IS_ENABLED(CONFIG_PREEMPT_RT) ? IRQ_WORK_INIT_HARD(uart_raise) :
						     IRQ_WORK_INIT(uart_raise);
	uart.region = (struct resource){ .name = KBUILD_MODNAME, .flags = IORESOURCE_MEM };
	ret = allocate_resource(&iomem_resource, &uart.region, REGISTERS, U32_MAX,
				iomem_resource.end, REGISTERS, NULL, NULL);
	if (ret)
		return ret;
	ret = join_line();
	if (ret)
		goto err_region;

	ret = irq_alloc_desc_from(NR_IRQS_LEGACY, NUMA_NO_NODE);
	if (ret < 0)
		goto err_line;
	uart.irq = ret;
	irq_set_chip_and_handler(uart.irq, &uart_irq_chip, handle_level_irq);
	irq_modify_status(uart.irq, IRQ_NOREQUEST | IRQ_NOAUTOEN, IRQ_NOPROBE);

	uart.device = platform_create_bundle(&uart_driver, uart_probe, NULL, 0, NULL, 0);
	ret = PTR_ERR_OR_ZERO(uart.device);
	if (!ret)
		return 0;

	irq_free_desc(uart.irq);
err_line:
	leave_line();
err_region:
	release_resource(&uart.region);
	return ret;
}
module_init(uart_init);

static void __exit uart_exit(void)
{
	platform_device_unregister(uart.device);
	platform_driver_unregister(&uart_driver);
	leave_line();
	irq_free_desc(uart.irq);
	release_resource(&uart.region);
}
module_exit(uart_exit);

MODULE_DESCRIPTION("A 16550A on a vrs485 line, for tests");
MODULE_LICENSE("GPL");
