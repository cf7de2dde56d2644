/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_BARRIER_H
#define _FINELOCK_CHECK_BARRIER_H

#include_next <asm/barrier.h>

#undef __smp_mb
#undef __smp_rmb
#undef __smp_wmb
#undef __dma_rmb
#undef __dma_wmb
#undef __smp_mb__before_atomic
#undef __smp_mb__after_atomic
#undef __smp_load_acquire
#undef __smp_store_release
#undef __smp_store_mb
#undef smp_cond_load_acquire

#define __smp_mb			__check_mb
#define __smp_rmb			__check_rmb
#define __smp_wmb			__check_wmb
#define __dma_rmb			__check_rmb
#define __dma_wmb			__check_wmb
#define __smp_mb__before_atomic()	__check_barrier(__check_before_atomic)
#define __smp_mb__after_atomic()	__check_barrier(__check_after_atomic)
#define __smp_load_acquire(p)		__check_read(__check_acquire, p)
#define __smp_store_release(p, v)	__check_write(__check_release, p, v)
#define __smp_store_mb(var, v)		do { WRITE_ONCE(var, v); __check_mb(); } while (0)
#define smp_mb__after_spinlock()	__check_barrier(__check_after_spinlock)

/* The generic one ends in smp_rmb(), which orders more than an acquire does. */
#define smp_cond_load_acquire(ptr, condition) ({			\
	__auto_type __watched = (ptr);					\
	__typeof_unqual__(*__watched) VAL;				\
									\
	do {								\
		VAL = __smp_load_acquire(__watched);			\
	} while (!(condition));						\
	VAL;								\
})

#endif /* _FINELOCK_CHECK_BARRIER_H */
