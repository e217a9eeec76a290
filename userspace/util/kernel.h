/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's vocabulary, for userspace. Include "driver/portable.h" to get it. */
#ifndef UTIL_KERNEL_H
#define UTIL_KERNEL_H

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef unsigned long long u64;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef long long s64;

#define U8_MAX		UINT8_MAX
#define U16_MAX		UINT16_MAX
#define U32_MAX		UINT32_MAX
#define U64_MAX		ULLONG_MAX
#define S16_MIN		INT16_MIN
#define S16_MAX		INT16_MAX
#define S32_MIN		INT32_MIN
#define S32_MAX		INT32_MAX
#define S64_MIN		LLONG_MIN
#define S64_MAX		LLONG_MAX

#define MSEC_PER_SEC	1000L
#define USEC_PER_MSEC	1000L
#define USEC_PER_SEC	1000000L
#define NSEC_PER_USEC	1000L
#define NSEC_PER_MSEC	1000000L
#define NSEC_PER_SEC	1000000000L

#define __printf(string, first)	__attribute__((__format__(__printf__, string, first)))
#define __noreturn		__attribute__((__noreturn__))
#define __packed		__attribute__((__packed__))
#define __maybe_unused		__attribute__((__unused__))
#define __section(name)		__attribute__((__section__(name)))
#define __used			__attribute__((__used__))
#define __weak			__attribute__((__weak__))
#define noinline		__attribute__((__noinline__))
#define fallthrough		__attribute__((__fallthrough__))

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define container_of(ptr, type, member)	((type *)((char *)(ptr) - offsetof(type, member)))

#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define GENMASK(high, low)	((2UL << (high)) - (1UL << (low)))
#define FIELD_GET(mask, word)	(((word) & (mask)) >> __builtin_ctzll(mask))
#define FIELD_PREP(mask, value)	(((typeof(mask))(value) << __builtin_ctzll(mask)) & (mask))
#define FIELD_MAX(mask)		((mask) >> __builtin_ctzll(mask))

#define __pick(a, op, b, x, y)	({ typeof(a) x = (a); typeof(b) y = (b); x op y ? x : y; })
#define __paste(a, b)		a##b
#define __unique(name, n)	__paste(name, n)
#define __fresh(name)		__unique(name, __COUNTER__)
#define min(a, b)		__pick(a, <, b, __fresh(_a), __fresh(_b))
#define max(a, b)		__pick(a, >, b, __fresh(_a), __fresh(_b))
#define max3(a, b, c)		max(max(a, b), c)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(value, low, high)	min(max(value, low), high)
#define clamp_t(type, value, low, high)	min_t(type, max_t(type, value, low), high)

#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define DIV_ROUND_UP_ULL(n, d)	DIV_ROUND_UP((u64)(n), d)
#define roundup(n, step)	(DIV_ROUND_UP(n, step) * (step))

static inline u64 div_u64(u64 dividend, u32 divisor)
{
	return dividend / divisor;
}

static inline s64 div_s64(s64 dividend, s32 divisor)
{
	return dividend / divisor;
}

/* Multiplicative hashing, by 2^64 over the golden ratio */
static inline u32 hash_64(u64 value, unsigned int bits)
{
	return value * 0x9e3779b97f4a7c15ULL >> (64 - bits);
}

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

static inline s64 div64_s64(s64 dividend, s64 divisor)
{
	return dividend / divisor;
}

static inline u64 div_u64_rem(u64 dividend, u32 divisor, u32 *remainder)
{
	*remainder = dividend % divisor;
	return dividend / divisor;
}

static inline u64 div64_u64_rem(u64 dividend, u64 divisor, u64 *remainder)
{
	*remainder = dividend % divisor;
	return dividend / divisor;
}

static inline int fls(u32 word)
{
	return word ? 32 - __builtin_clz(word) : 0;
}

static inline s32 sign_extend32(u32 value, int sign_bit)
{
	return (s32)(value << (31 - sign_bit)) >> (31 - sign_bit);
}

static inline u16 get_unaligned_be16(const void *p)
{
	const u8 *bytes = p;

	return bytes[0] << 8 | bytes[1];
}

static inline u32 get_unaligned_be32(const void *p)
{
	return (u32)get_unaligned_be16(p) << 16 | get_unaligned_be16((const u8 *)p + 2);
}

static inline u16 get_unaligned_le16(const void *p)
{
	return __builtin_bswap16(get_unaligned_be16(p));
}

static inline u32 get_unaligned_le32(const void *p)
{
	return __builtin_bswap32(get_unaligned_be32(p));
}

static inline void put_unaligned_be16(u16 value, void *p)
{
	u8 *bytes = p;

	bytes[0] = value >> 8;
	bytes[1] = value;
}

static inline void put_unaligned_be32(u32 value, void *p)
{
	put_unaligned_be16(value >> 16, p);
	put_unaligned_be16(value, (u8 *)p + 2);
}

static inline void put_unaligned_le16(u16 value, void *p)
{
	put_unaligned_be16(__builtin_bswap16(value), p);
}

static inline void put_unaligned_le32(u32 value, void *p)
{
	put_unaligned_be32(__builtin_bswap32(value), p);
}

#endif
