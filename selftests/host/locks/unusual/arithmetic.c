// SPDX-License-Identifier: GPL-2.0
/*
 * Tests the checker's emulated CPU. Each expression is worked out twice: by the
 * compiler, from constants, and by the CPU, from the same values out of sight.
 */

#include <linux/bitops.h>
#include <linux/overflow.h>
#include <linux/swab.h>
#include "variants.h"

static __always_inline u64 mix(u64 sum, u64 a, u64 b, u64 c, u64 d)
{
	return (((sum * 31 + a) * 31 + b) * 31 + c) * 31 + d;
}

#define AGREES(type, x, y) (fold_##type(x, y) == run_##type(x, y))

#define DEFINE_TEST(type)								\
	static __always_inline u64 fold_##type(type a, type b)				\
	{										\
		u64 sum = 0;								\
		type c;									\
											\
		sum = mix(sum, a + b, a - b, a * b, a / b);				\
		sum = mix(sum, a % b, a / 7, a % 10, -a);				\
		sum = mix(sum, a & b, a | b, a ^ b, ~a);				\
		sum = mix(sum, a << (b & 7), a >> (b & 7), a >> 1, a > 0);		\
		sum = mix(sum, a < b, a <= b, a == b, a < b ? a : b);			\
		sum = mix(sum, a + (a < b), -(a < b), swab32(a), swab16(a));		\
		sum = mix(sum, rol32(a, b & 31), ror64(a, b & 63), rol8(a, 3), 0);	\
		sum = mix(sum, fls(a), fls64(a), ffs(a), __ffs(b));			\
		sum = mix(sum, a | BIT_ULL(b & 63), a & ~BIT_ULL(b & 63), 0, 0);	\
		sum = mix(sum, (u128)a * b >> 64, (s128)a * b >> 64, 0, 0);		\
		sum = mix(sum, (u64)a >> (b & 63) & 1, check_add_overflow(a, b, &c), 0, 0);	\
		sum = mix(sum, check_sub_overflow(a, b, &c), check_mul_overflow(a, b, &c), 0, 0);	\
		return sum;								\
	}										\
	static noinline u64 run_##type(type a, type b)					\
	{										\
		OPTIMIZER_HIDE_VAR(a);							\
		OPTIMIZER_HIDE_VAR(b);							\
		return fold_##type(a, b);						\
	}										\
	static bool agrees_##type(void)							\
	{										\
		return AGREES(type, 0, 1) && AGREES(type, 5, 5) && AGREES(type, -1, 3) && \
		       AGREES(type, 100, -7) && AGREES(type, type_max(type), 2) &&	\
		       AGREES(type, type_min(type), 33) && AGREES(type, -90, -91) &&	\
		       AGREES(type, (type)0x9e3779b97f4a7c15, (type)0x2545f4914f6cdd1d); \
	}

DEFINE_TEST(u8)
DEFINE_TEST(s8)
DEFINE_TEST(u16)
DEFINE_TEST(s16)
DEFINE_TEST(u32)
DEFINE_TEST(s32)
DEFINE_TEST(u64)
DEFINE_TEST(s64)

static int work_out(void *lock, struct finelock_lab_turn *turn)
{
	WARN_ON(!agrees_u8() || !agrees_s8() || !agrees_u16() || !agrees_s16());
	WARN_ON(!agrees_u32() || !agrees_s32() || !agrees_u64() || !agrees_s64());
	finelock_lab_inside(turn);
	return 0;
}

static int warn(void *lock, struct finelock_lab_turn *turn)
{
	WARN_ON(run_u32(1, 2) != fold_u32(2, 1));
	finelock_lab_inside(turn);
	return 0;
}

MODULE_VARIANTS(VARIANT("arithmetic", int, work_out, .max_threads = 1),
		VARIANT("warns", int, warn, .max_threads = 1));
