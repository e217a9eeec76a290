/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * All that protocol logic may use of its surroundings. Code that includes only
 * this builds in the kernel and, for the tools and the fuzzers, on the host.
 */
#ifndef ENCBUS_PORTABLE_H
#define ENCBUS_PORTABLE_H

#ifdef __KERNEL__
#include <linux/bitfield.h>
#include <linux/bitops.h>
#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/limits.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/time64.h>
#include <linux/types.h>

#include "compat.h"
#else
#include "util/kernel.h"
#endif

#endif
