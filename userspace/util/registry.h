/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Tables that the linker gathers, as with the kernel's initcalls: a new command,
 * bus or profile is a new file and nothing else. Entries come in the order of
 * their files' names.
 */
#ifndef UTIL_REGISTRY_H
#define UTIL_REGISTRY_H

#include "driver/portable.h"

#define REGISTRY_DECLARE(table, type)					\
	extern const type *const __start_##table[] __weak;		\
	extern const type *const __stop_##table[] __weak

#define REGISTRY_ADD(table, object)					\
	static const typeof(object) *const table##_##object __used __section(#table) = &(object)

#define registry_size(table)		((size_t)(__stop_##table - __start_##table))
#define registry_entry(table, index)	(__start_##table[index])

#endif
