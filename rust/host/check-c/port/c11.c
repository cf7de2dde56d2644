// SPDX-License-Identifier: GPL-2.0
/* What the compiler calls for an _Atomic object or an __atomic builtin, under -fno-inline-atomics. */

#include <linux/types.h>

static int order(int model)
{
	static const u8 orders[] = {
		[__ATOMIC_RELAXED] = __check_relaxed, [__ATOMIC_CONSUME] = __check_acquire,
		[__ATOMIC_ACQUIRE] = __check_acquire, [__ATOMIC_RELEASE] = __check_release,
		[__ATOMIC_ACQ_REL] = __check_acq_rel, [__ATOMIC_SEQ_CST] = __check_seq_cst,
	};

	return orders[(u8)model];
}

void __check_thread_fence(int model)
{
	int named = order(model);

	if (named == __check_seq_cst)
		__check_mb();
	if (named == __check_acquire || named == __check_acq_rel)
		__check_rmb();
	if (named == __check_release || named == __check_acq_rel)
		__check_barrier(__check_release_fence);
}

/* The compiler has its own idea of these names' types, so each is defined under a label. */
#define DEFINE(type, name, size, ...)						\
	type c11_##name##_##size(__VA_ARGS__) asm("__atomic_" #name "_" #size);	\
	type c11_##name##_##size(__VA_ARGS__)

#define UPDATE(type, size, name, op, operand)				\
	DEFINE(type, name, size, type *ptr, type value, int model)	\
	{								\
		return __check_op(op, order(model), ptr, operand);	\
	}

/* An exchange that fails is a relaxed load, so one that is to acquire then too takes a fence. */
#define ATOMICS(type, size)									\
	DEFINE(type, load, size, type *ptr, int model)						\
	{											\
		return __check_read(order(model), ptr);						\
	}											\
	DEFINE(bool, compare_exchange, size, type *ptr, type *expected, type new, int success,	\
	       int failure)									\
	{											\
		type wanted = *expected;							\
		type found = __check_access(__check_cmpxchg, order(success), ptr, new, wanted);	\
												\
		if (found == wanted)								\
			return true;								\
		if (order(failure) != __check_relaxed)						\
			__check_rmb();								\
		*expected = found;								\
		return false;									\
	}											\
	UPDATE(type, size, store, __check_store, value)						\
	UPDATE(type, size, exchange, __check_swap, value)					\
	UPDATE(type, size, fetch_add, __check_add, value)					\
	UPDATE(type, size, fetch_sub, __check_add, -value)					\
	UPDATE(type, size, fetch_and, __check_and, value)					\
	UPDATE(type, size, fetch_or, __check_or, value)						\
	UPDATE(type, size, fetch_xor, __check_xor, value)

ATOMICS(u8, 1)
ATOMICS(u16, 2)
ATOMICS(u32, 4)
ATOMICS(u64, 8)
