// SPDX-License-Identifier: GPL-2.0
/* One lock and unlock by each inline fast path, for selftests/host/lean.sh to read. None is run. */

#include <finelock.h>

/* The critical section stores this, so that it can be found in a disassembly. */
#define MARK 0x5ec7104

#define PROBE(name, type, enter, leave)				\
static __used int probe_c_##name(struct type *lock, u32 *data)	\
{								\
	int error = enter(lock);				\
								\
	if (error)						\
		return error;					\
	*data = MARK;						\
	leave(lock);						\
	return 0;						\
}

PROBE(shared, finelock, finelock_lock, finelock_unlock)
PROBE(shared_try, finelock, finelock_lock_nowait, finelock_unlock)
PROBE(per_cpu, finelock_percpu, finelock_local_lock, finelock_local_unlock)
PROBE(per_cpu_try, finelock_percpu, finelock_local_lock_nowait, finelock_local_unlock)

/* lean.sh must find fault with this, which looks at the fast path before it says that it is inside. */
static __always_inline int look_first(struct finelock *lock)
{
	struct __finelock_spin __percpu *slots = &__finelock_shared(lock)->spin;

	preempt_disable();
	if (__finelock_load(slots->inside) || __finelock_load(slots->state))
		return -EBUSY;
	__finelock_store(slots->inside, true);
	barrier();
	return 0;
}

PROBE(look_first, finelock, look_first, finelock_unlock)

/* What the litmus tests name, and the fast path's own forms of it, for selftests/host/primitives.sh. */
#define PRIMITIVE(name, statement)					\
static __used notrace u32 primitive_##name(u32 *word, u32 __percpu *own, u32 value)	\
{									\
	statement;							\
	return value;							\
}

PRIMITIVE(kernel_load, value = READ_ONCE(*word))
PRIMITIVE(kernel_store, WRITE_ONCE(*word, value))
PRIMITIVE(kernel_acquire, value = smp_load_acquire(word))	/* Pairs with nothing. */
PRIMITIVE(kernel_release, smp_store_release(word, value))	/* Likewise. */
PRIMITIVE(kernel_fence, smp_mb())				/* Likewise. */
PRIMITIVE(fast_path_load, value = __finelock_load(*own))
PRIMITIVE(fast_path_store, __finelock_store(*own, value))
PRIMITIVE(fast_path_acquire, value = __finelock_load_acquire(*own))
PRIMITIVE(fast_path_release, __finelock_store_release(*own, value))
PRIMITIVE(kernel_pin, ({ preempt_disable(); *word = value; preempt_enable(); }))
