/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What finelock_shared_internal.h and finelock_percpu_internal.h have in common.
 *
 * A lock is a per-CPU pointer to slots, and each slot begins with the two words
 * of a fast path. The home of a biased lock and the last holder of a fast one
 * take it here, without a call. This is rust/algorithms/locks/fast_path.rs again,
 * which has the reasoning and is model checked. selftests/host/lean.sh holds the
 * two copies together.
 */
#ifndef _FINELOCK_INTERNAL_H
#define _FINELOCK_INTERNAL_H

#include <linux/bottom_half.h>
#include <linux/bug.h>
#include <linux/build_bug.h>
#include <linux/cleanup.h>
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/irqflags.h>
#include <linux/kcsan-checks.h>
#include <linux/lockdep.h>
#include <linux/percpu.h>
#include <linux/processor.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/smp.h>
#include <linux/spinlock.h>
#include <linux/typecheck.h>

#ifndef CONFIG_PREEMPT_COUNT
#error "finelock needs CONFIG_PREEMPT_COUNT, to know where a visit may wait"
#endif
#if !defined(CONFIG_X86_64) && !defined(CONFIG_ARM64)
#error "finelock supports x86-64 and arm64 only"
#endif

/* The states of a fast path. That of a per-CPU lock counts its visitors instead. */
enum { __FINELOCK_OPEN, __FINELOCK_CLOSED, __FINELOCK_FENCED, __FINELOCK_NO_FAST_PATH };

/* Zero while this CPU can be interrupted by a visitor. Else it takes the slow path. */
DECLARE_PER_CPU(u32, __finelock_hotplug);
#define __FINELOCK_OFFLINE 1

/* What an owner stores in "inside" as it enters. */
#define __FINELOCK_INSIDE 0x101

/* All zeroes is a free lock, with its fast path open. */
struct __finelock_spin {
	/* Not zero while this CPU holds or awaits the lock, so it also turns a second entry away. */
	u32 inside;
	u32 state;
	u32 slow_path[11];
};

/*
 * spin_slot.rs asserts the same. Whoever changes either renumbers this symbol, so
 * that a module which was built for another layout does not load.
 */
static_assert(offsetof(struct __finelock_spin, inside) == 0);
static_assert(offsetof(struct __finelock_spin, state) == 4);
static_assert(sizeof(struct __finelock_spin) == 52);
extern const char __finelock_layout_4;
static const char *const __finelock_layout __used = &__finelock_layout_4;

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __finelock_map(slots)	(&this_cpu_ptr(slots)->dep_map)
#else
#define __finelock_map(slots)	((void)(slots), NULL)
#endif

#define __finelock_key() ({ static struct lock_class_key __key; &__key; })

enum __finelock_pinning { __FINELOCK_PREEMPT, __FINELOCK_BH, __FINELOCK_IRQ, __FINELOCK_IRQSAVE };

/* In place of a lockdep subclass, asks for a lock without waiting. */
#define __FINELOCK_NOWAIT (-1)

/*
 * On PREEMPT_RT softirqs run in tasks, so a pinned holder is already safe from
 * them. There local_bh_disable() may sleep, and it is undone rightly only if the
 * caller is as preemptible as it was before.
 */
static __always_inline void __finelock_bh_disable(void)
{
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		local_bh_disable();
}

static __always_inline void __finelock_bh_enable(void)
{
	if (!IS_ENABLED(CONFIG_PREEMPT_RT))
		local_bh_enable();
}

static __always_inline void __finelock_disable(enum __finelock_pinning pinning,
					       unsigned long *flags)
{
	if (pinning == __FINELOCK_BH)
		__finelock_bh_disable();
	else if (pinning == __FINELOCK_IRQ)
		local_irq_disable();
	else if (pinning == __FINELOCK_IRQSAVE)
		local_irq_save(*flags);
	preempt_disable();
}

/* Interrupts come on before preemption, so that a pending reschedule is seen. */
static __always_inline void __finelock_enable(enum __finelock_pinning pinning, unsigned long flags)
{
	if (pinning == __FINELOCK_IRQ)
		local_irq_enable();
	else if (pinning == __FINELOCK_IRQSAVE)
		local_irq_restore(flags);
	preempt_enable();
	if (pinning == __FINELOCK_BH)
		__finelock_bh_enable();
}

static __always_inline int __must_check __finelock_must_check(int error)
{
	return error;
}

/*
 * Calls @take with @arguments and a place for the state of interrupts. @flags may lie in the data
 * that the lock guards, so it is evaluated and written only once the lock is held.
 */
#define __finelock_irqsave(flags, take, arguments...)			\
__finelock_must_check(({						\
	unsigned long __finelock_flags;					\
	int __finelock_error = take(arguments, __FINELOCK_IRQSAVE, &__finelock_flags);	\
									\
	typecheck(unsigned long, flags);				\
	if (likely(!__finelock_error))					\
		(flags) = __finelock_flags;				\
	__finelock_error;						\
}))

/* On x86 each plain access has the order that it needs, and %gs finds the slot. */
#ifdef CONFIG_X86
#define __finelock_load(word)		this_cpu_read(word)
#define __finelock_store(word, value)	this_cpu_write(word, value)
#define __finelock_load_acquire(word)	({ u32 __value = this_cpu_read(word); barrier(); __value; })
#define __finelock_store_release(word, value) \
	do { kcsan_release(); barrier(); this_cpu_write(word, value); } while (0)
#else
#define __finelock_load(word)		READ_ONCE(*raw_cpu_ptr(&(word)))
#define __finelock_store(word, value)	WRITE_ONCE(*raw_cpu_ptr(&(word)), value)
/* Each use names its pair. */
#define __finelock_load_acquire(word)	smp_load_acquire(raw_cpu_ptr(&(word)))
/* Likewise. */
#define __finelock_store_release(word, value) smp_store_release(raw_cpu_ptr(&(word)), value)
#endif

static __always_inline void __finelock_note_acquire(struct lockdep_map *map, unsigned int subclass,
						    bool is_try, unsigned long ip)
{
	/* A visitor does not interrupt such a CPU. */
	RCU_LOCKDEP_WARN(!rcu_is_watching(), "finelock taken while RCU is not watching");
	lock_acquire_exclusive(map, subclass, is_try, NULL, ip);
}

/* lockdep hears of a wait before it begins ... */
static __always_inline void __finelock_note_before(struct lockdep_map *map, int subclass)
{
	if (subclass != __FINELOCK_NOWAIT)
		__finelock_note_acquire(map, subclass, false, _THIS_IP_);
}

/* ... and of a try once it has succeeded. */
static __always_inline void __finelock_note_after(struct lockdep_map *map, int subclass, int error)
{
	if (subclass == __FINELOCK_NOWAIT && !error)
		__finelock_note_acquire(map, 0, true, _THIS_IP_);
	else if (subclass != __FINELOCK_NOWAIT && error)
		lock_release(map, _THIS_IP_);
}

/* The fast path. Returns whether it entered; if not, the slow path deals with "inside". */
static __always_inline bool __finelock_try_fast(struct __finelock_spin __percpu *spin, bool is_try,
						bool is_shared)
{
	u32 state;

	/* A loop of tries would toggle the flag that a rival awaits. */
	if (is_try) {
		state = __finelock_load(spin->state);
		if (unlikely(is_shared ? state == __FINELOCK_CLOSED : state != __FINELOCK_OPEN))
			return false;
	}
	__finelock_store(spin->inside, __FINELOCK_INSIDE);
	/* Pairs with the visitor's remote fence. */
	barrier();
	state = raw_cpu_read(__finelock_hotplug);
	/* Pairs with the releases in FastPath::reopen() and PerCpu::reopen(). */
	state |= __finelock_load_acquire(spin->state);
	if (likely(state == __FINELOCK_OPEN))
		return true;
	if (!is_shared || state != __FINELOCK_FENCED)
		return false;
	/* Pairs with the fence in fast.rs's close_and_fence(). */
	smp_mb();
	state = __finelock_load(spin->state);
	barrier();
	return likely(state == __FINELOCK_FENCED);
}

/* What a guard of any class remembers. The compiler drops the members that it does not use. */
struct __finelock_guard {
	void *lock;
	const unsigned int *cpus;
	unsigned int cpu, count;
	unsigned long flags;
	int error;
};

/* Returns only if trying again can help. */
void __cold __finelock_guard_refused(int error);

/*
 * Defines a class for guard(). cleanup.h's own macros take one argument only, and are not inlined
 * by force in every kernel.
 */
#define __FINELOCK_GUARD(name, may_fail, members, take, release, parameters...)		\
typedef struct __finelock_guard class_##name##_t;					\
static __maybe_unused const bool class_##name##_is_conditional = may_fail;		\
static __always_inline class_##name##_t class_##name##_constructor(parameters)		\
{											\
	class_##name##_t guard = { .lock = lock }, *_T = &guard;			\
											\
	members;									\
	while (unlikely(_T->error = (take)) && !(may_fail))				\
		__finelock_guard_refused(_T->error);					\
	return guard;									\
}											\
static __always_inline void class_##name##_destructor(struct __finelock_guard *_T)	\
{											\
	if (!_T->error)									\
		release;								\
}											\
static __always_inline void *class_##name##_lock_ptr(struct __finelock_guard *_T)	\
{											\
	return _T->error ? NULL : _T;							\
}											\
static __always_inline int class_##name##_lock_err(struct __finelock_guard *_T)	\
{											\
	return _T->error;								\
}

#endif /* _FINELOCK_INTERNAL_H */
