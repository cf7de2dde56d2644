/* SPDX-License-Identifier: GPL-2.0 */
/* The least that an architecture must give. The kernel builds the other atomics from these. */
#ifndef _FINELOCK_CHECK_ATOMIC_H
#define _FINELOCK_CHECK_ATOMIC_H

#include <linux/compiler.h>
#include <linux/types.h>
#include <asm/barrier.h>
#include <asm/cmpxchg.h>
#include <asm/rmwcc.h>

#define ATOMIC64_INIT(i) { (i) }

#define __check_fetch(op, order, i, v) __check_op(__check_##op, __check_##order, &(v)->counter, i)

#define arch_atomic_read(v) __READ_ONCE((v)->counter)
#define arch_atomic_set(v, i) __WRITE_ONCE((v)->counter, i)
#define arch_atomic_add(i, v) ((void)__check_fetch(add, posted, i, v))
#define arch_atomic_sub(i, v) ((void)__check_fetch(add, posted, -(i), v))
#define arch_atomic_and(i, v) ((void)__check_fetch(and, posted, i, v))
#define arch_atomic_or(i, v) ((void)__check_fetch(or, posted, i, v))
#define arch_atomic_xor(i, v) ((void)__check_fetch(xor, posted, i, v))
#define arch_atomic_fetch_add(i, v) __check_fetch(add, full, i, v)
#define arch_atomic_fetch_add_acquire(i, v) __check_fetch(add, acquire, i, v)
#define arch_atomic_fetch_add_release(i, v) __check_fetch(add, release, i, v)
#define arch_atomic_fetch_add_relaxed(i, v) __check_fetch(add, relaxed, i, v)
#define arch_atomic_fetch_sub(i, v) __check_fetch(add, full, -(i), v)
#define arch_atomic_fetch_sub_acquire(i, v) __check_fetch(add, acquire, -(i), v)
#define arch_atomic_fetch_sub_release(i, v) __check_fetch(add, release, -(i), v)
#define arch_atomic_fetch_sub_relaxed(i, v) __check_fetch(add, relaxed, -(i), v)
#define arch_atomic_fetch_and(i, v) __check_fetch(and, full, i, v)
#define arch_atomic_fetch_and_acquire(i, v) __check_fetch(and, acquire, i, v)
#define arch_atomic_fetch_and_release(i, v) __check_fetch(and, release, i, v)
#define arch_atomic_fetch_and_relaxed(i, v) __check_fetch(and, relaxed, i, v)
#define arch_atomic_fetch_or(i, v) __check_fetch(or, full, i, v)
#define arch_atomic_fetch_or_acquire(i, v) __check_fetch(or, acquire, i, v)
#define arch_atomic_fetch_or_release(i, v) __check_fetch(or, release, i, v)
#define arch_atomic_fetch_or_relaxed(i, v) __check_fetch(or, relaxed, i, v)
#define arch_atomic_fetch_xor(i, v) __check_fetch(xor, full, i, v)
#define arch_atomic_fetch_xor_acquire(i, v) __check_fetch(xor, acquire, i, v)
#define arch_atomic_fetch_xor_release(i, v) __check_fetch(xor, release, i, v)
#define arch_atomic_fetch_xor_relaxed(i, v) __check_fetch(xor, relaxed, i, v)
#define arch_atomic_add_return(i, v) (arch_atomic_fetch_add(i, v) + (i))
#define arch_atomic_add_return_acquire(i, v) (arch_atomic_fetch_add_acquire(i, v) + (i))
#define arch_atomic_add_return_release(i, v) (arch_atomic_fetch_add_release(i, v) + (i))
#define arch_atomic_add_return_relaxed(i, v) (arch_atomic_fetch_add_relaxed(i, v) + (i))
#define arch_atomic_sub_return(i, v) (arch_atomic_fetch_sub(i, v) - (i))
#define arch_atomic_sub_return_acquire(i, v) (arch_atomic_fetch_sub_acquire(i, v) - (i))
#define arch_atomic_sub_return_release(i, v) (arch_atomic_fetch_sub_release(i, v) - (i))
#define arch_atomic_sub_return_relaxed(i, v) (arch_atomic_fetch_sub_relaxed(i, v) - (i))

#define arch_atomic64_read(v) __READ_ONCE((v)->counter)
#define arch_atomic64_set(v, i) __WRITE_ONCE((v)->counter, i)
#define arch_atomic64_add(i, v) ((void)__check_fetch(add, posted, i, v))
#define arch_atomic64_sub(i, v) ((void)__check_fetch(add, posted, -(i), v))
#define arch_atomic64_and(i, v) ((void)__check_fetch(and, posted, i, v))
#define arch_atomic64_or(i, v) ((void)__check_fetch(or, posted, i, v))
#define arch_atomic64_xor(i, v) ((void)__check_fetch(xor, posted, i, v))
#define arch_atomic64_fetch_add(i, v) __check_fetch(add, full, i, v)
#define arch_atomic64_fetch_add_acquire(i, v) __check_fetch(add, acquire, i, v)
#define arch_atomic64_fetch_add_release(i, v) __check_fetch(add, release, i, v)
#define arch_atomic64_fetch_add_relaxed(i, v) __check_fetch(add, relaxed, i, v)
#define arch_atomic64_fetch_sub(i, v) __check_fetch(add, full, -(i), v)
#define arch_atomic64_fetch_sub_acquire(i, v) __check_fetch(add, acquire, -(i), v)
#define arch_atomic64_fetch_sub_release(i, v) __check_fetch(add, release, -(i), v)
#define arch_atomic64_fetch_sub_relaxed(i, v) __check_fetch(add, relaxed, -(i), v)
#define arch_atomic64_fetch_and(i, v) __check_fetch(and, full, i, v)
#define arch_atomic64_fetch_and_acquire(i, v) __check_fetch(and, acquire, i, v)
#define arch_atomic64_fetch_and_release(i, v) __check_fetch(and, release, i, v)
#define arch_atomic64_fetch_and_relaxed(i, v) __check_fetch(and, relaxed, i, v)
#define arch_atomic64_fetch_or(i, v) __check_fetch(or, full, i, v)
#define arch_atomic64_fetch_or_acquire(i, v) __check_fetch(or, acquire, i, v)
#define arch_atomic64_fetch_or_release(i, v) __check_fetch(or, release, i, v)
#define arch_atomic64_fetch_or_relaxed(i, v) __check_fetch(or, relaxed, i, v)
#define arch_atomic64_fetch_xor(i, v) __check_fetch(xor, full, i, v)
#define arch_atomic64_fetch_xor_acquire(i, v) __check_fetch(xor, acquire, i, v)
#define arch_atomic64_fetch_xor_release(i, v) __check_fetch(xor, release, i, v)
#define arch_atomic64_fetch_xor_relaxed(i, v) __check_fetch(xor, relaxed, i, v)
#define arch_atomic64_add_return(i, v) (arch_atomic64_fetch_add(i, v) + (i))
#define arch_atomic64_add_return_acquire(i, v) (arch_atomic64_fetch_add_acquire(i, v) + (i))
#define arch_atomic64_add_return_release(i, v) (arch_atomic64_fetch_add_release(i, v) + (i))
#define arch_atomic64_add_return_relaxed(i, v) (arch_atomic64_fetch_add_relaxed(i, v) + (i))
#define arch_atomic64_sub_return(i, v) (arch_atomic64_fetch_sub(i, v) - (i))
#define arch_atomic64_sub_return_acquire(i, v) (arch_atomic64_fetch_sub_acquire(i, v) - (i))
#define arch_atomic64_sub_return_release(i, v) (arch_atomic64_fetch_sub_release(i, v) - (i))
#define arch_atomic64_sub_return_relaxed(i, v) (arch_atomic64_fetch_sub_relaxed(i, v) - (i))

#endif /* _FINELOCK_CHECK_ATOMIC_H */
