/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_CMPXCHG_H
#define _FINELOCK_CHECK_CMPXCHG_H

#include_next <asm/cmpxchg.h>

/* The kernel builds try_cmpxchg() from cmpxchg(), where an architecture has none. */
#undef arch_xchg
#undef arch_cmpxchg
#undef arch_cmpxchg64
#undef arch_try_cmpxchg
#undef arch_try_cmpxchg64

#define arch_xchg(p, v) __check_op(__check_swap, __check_full, p, v)
#define arch_xchg_acquire(p, v) __check_op(__check_swap, __check_acquire, p, v)
#define arch_xchg_release(p, v) __check_op(__check_swap, __check_release, p, v)
#define arch_xchg_relaxed(p, v) __check_op(__check_swap, __check_relaxed, p, v)

#define arch_cmpxchg(p, o, n) __check_access(__check_cmpxchg, __check_full, p, n, o)
#define arch_cmpxchg_acquire(p, o, n) __check_access(__check_cmpxchg, __check_acquire, p, n, o)
#define arch_cmpxchg_release(p, o, n) __check_access(__check_cmpxchg, __check_release, p, n, o)
#define arch_cmpxchg_relaxed(p, o, n) __check_access(__check_cmpxchg, __check_relaxed, p, n, o)

#define arch_cmpxchg64 arch_cmpxchg
#define arch_cmpxchg64_acquire arch_cmpxchg_acquire
#define arch_cmpxchg64_release arch_cmpxchg_release
#define arch_cmpxchg64_relaxed arch_cmpxchg_relaxed

#endif /* _FINELOCK_CHECK_CMPXCHG_H */
