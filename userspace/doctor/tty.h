/* SPDX-License-Identifier: GPL-2.0-only */
/* A tty's settings: keeping them, changing them for a measurement, and putting them back. */
#ifndef DOCTOR_TTY_H
#define DOCTOR_TTY_H

#include <linux/serial.h>

#include "driver/portable.h"

/* Each is 8 data bits and 1 stop bit. Only with TTY_EVEN_MARKED do errors show, as by PARMRK. */
enum tty_format {
	TTY_EVEN,
	TTY_EVEN_MARKED,
	TTY_ODD,
};

/* The ordinary line discipline, under which a tty can be read and written */
#define TTY_LDISC	0

struct tty_settings;

/* Returns NULL if @path is no tty that we may open. It changes nothing. */
struct tty_settings *tty_save(const char *path);

/*
 * Give @fd these settings again. The caller must close it at once, and free @settings. Returns
 * false if RS-485 mode had to stay on.
 */
bool tty_restore(int fd, const struct tty_settings *settings);

/* NULL if the driver has no RS-485 mode */
const struct serial_rs485 *tty_saved_rs485(const struct tty_settings *settings);

/* Whether RS-485 mode, as @rs485 has it or once it is switched on, lowers RTS to send */
bool tty_sends_with_rts_low(const struct serial_rs485 *rs485);

/* The size of the transmit FIFO, or 0 if the driver does not say */
u32 tty_saved_fifo(const struct tty_settings *settings);

/* These two return 0 or -errno. @ldisc gets the line discipline that the tty had. */
int tty_swap_ldisc(int fd, int *ldisc);
int tty_set_format(int fd, u32 baud, enum tty_format format);

/* The rate that it is set to, or 0 */
u32 tty_baud(int fd);

/* These return -EOPNOTSUPP unless the port is in RS-485 mode and takes the change. */
int tty_flip_rts(int fd);
int tty_hear_itself(int fd);

/* The sum of the RS-485 delays in force */
s64 tty_delays_ns(int fd);

/* The driver's count of parity errors, or 0 if it keeps none */
int tty_parity_errors(int fd);

#endif
