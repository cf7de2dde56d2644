// SPDX-License-Identifier: GPL-2.0
/* The spinlock from C, for selftests/host/no_atomics.sh to read. None is run. */

#include <finelock.h>

static __used void probe_c_fine_spin(fine_spinlock_t *lock, u32 *data)
{
	guard(fine_spinlock_irqsave)(lock);
	*data = 1;
}

static __used void probe_c_fine_spin_try(fine_spinlock_t *lock, u32 *data)
{
	scoped_guard(fine_spinlock_try, lock)
		*data = 1;
}

/* It must find fault with these. */
static __used void probe_c_atomic_update(atomic_t *count)
{
	atomic_inc(count);
}

static __used void probe_c_plain_update(u32 *count)
{
	++*count;
}
