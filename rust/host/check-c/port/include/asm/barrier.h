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

#define __smp_mb			__check_mb
#define __smp_rmb			__check_rmb
#define __smp_wmb			__check_wmb
#define __dma_rmb			__check_rmb
#define __dma_wmb			__check_wmb
#define __smp_mb__before_atomic		__check_mb
#define __smp_mb__after_atomic		__check_mb
#define __smp_load_acquire(p)		__check_read(__check_acquire, p)
#define __smp_store_release(p, v)	__check_write(__check_release, p, v)

#endif /* _FINELOCK_CHECK_BARRIER_H */
