/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The machinery of finelock_shared.h and finelock_percpu.h.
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
#include <linux/lockdep.h>
#include <linux/percpu.h>
#include <linux/processor.h>
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/smp.h>
#include <linux/spinlock.h>

#ifndef CONFIG_PREEMPT_COUNT
#error "finelock needs CONFIG_PREEMPT_COUNT, to know where a visit may wait"
#endif
#if !defined(CONFIG_X86_64) && !defined(CONFIG_ARM64)
#error "finelock supports x86-64 and arm64 only"
#endif

struct finelock;
struct finelock_percpu;

/* The states of a fast path. That of a per-CPU lock counts its visitors instead. */
enum { __FINELOCK_OPEN, __FINELOCK_CLOSED, __FINELOCK_FENCED, __FINELOCK_NO_FAST_PATH };

/* Zero while this CPU can be interrupted by a visitor. Any other value spoils an open state. */
DECLARE_PER_CPU(u32, __finelock_hotplug);
#define __FINELOCK_OFFLINE 1

struct __finelock_pair_flags {
	u32 p, q, t;
	bool is_v;
};

struct __finelock_spin {
	/* Not zero while this CPU holds or awaits the lock, so it also turns a second entry away. */
	u32 inside;
	u32 state;
	struct __finelock_pair_flags from_home, from_visitor;
	u32 next, serving;
	u16 visitor;
	bool claiming;
};

/*
 * spin_slot.rs asserts the same. Whoever changes either renumbers this symbol, so
 * that a module which was built for another layout does not load.
 */
static_assert(offsetof(struct __finelock_spin, inside) == 0);
static_assert(offsetof(struct __finelock_spin, state) == 4);
static_assert(sizeof(struct __finelock_spin) == 52);
extern const char __finelock_layout_3;
static const char *const __finelock_layout __used = &__finelock_layout_3;

/* How each CPU's part of a struct finelock begins. */
struct __finelock_shared {
	struct __finelock_spin spin;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
};

/* Its members are private. */
struct finelock_slot {
#ifdef CONFIG_PREEMPT_RT
	spinlock_t lock;
#else
	struct __finelock_spin spin;
#endif
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
};

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __FINELOCK_MAP_INIT(text) .dep_map = { .name = text, .wait_type_inner = LD_WAIT_CONFIG },
#define __FINELOCK_UNTRACKED	  .dep_map = { .key = &__lockdep_no_track__ },
#define __finelock_map(slots)	  (&this_cpu_ptr(slots)->dep_map)
#else
#define __FINELOCK_MAP_INIT(text)
#define __FINELOCK_UNTRACKED
#define __finelock_map(slots)	  ((void)(slots), NULL)
#endif

#ifdef CONFIG_PREEMPT_RT
#define __FINELOCK_SLOT_INIT(text)						\
{										\
	.lock = { .lock = __RT_MUTEX_BASE_INITIALIZER(finelock_slot), __FINELOCK_UNTRACKED },	\
	__FINELOCK_MAP_INIT(text)						\
}
#else
#define __FINELOCK_SLOT_INIT(text)					\
{									\
	.spin.from_home = { .p = true, .q = true },			\
	.spin.from_visitor = { .p = true, .q = true, .is_v = true },	\
	__FINELOCK_MAP_INIT(text)					\
}
#endif

#define __finelock_key() ({ static struct lock_class_key __key; &__key; })

enum __finelock_pinning { __FINELOCK_PREEMPT, __FINELOCK_BH, __FINELOCK_IRQ, __FINELOCK_IRQSAVE };

/* In place of a lockdep subclass, asks for a lock without waiting. */
#define __FINELOCK_NOWAIT (-1)

/* Defined in c_api.rs. A slot is that of the CPU to which the caller is pinned. */
struct finelock *__finelock_create(const struct cpumask *cpus, int kind, const unsigned int *home,
				   const char *name, struct lock_class_key *key);
int __finelock_enter(struct __finelock_shared *slot);
int __finelock_try_enter(struct __finelock_shared *slot);
void __finelock_exit(struct __finelock_shared *slot);
struct finelock_percpu *__finelock_percpu_create(const char *name, struct lock_class_key *key);
void __finelock_slots_init(struct finelock_slot __percpu *slots, const char *name,
			   struct lock_class_key *key);
int __finelock_local_enter(struct finelock_slot *slot, bool is_try);
int __finelock_visit_begin(struct finelock_percpu *lock, const unsigned int *cpus,
			   unsigned int count, bool is_try);
int __finelock_visit_acquire(struct finelock_percpu *lock, const unsigned int *cpus,
			     unsigned int count, bool is_try, unsigned long ip);
void __finelock_visit_release(struct finelock_percpu *lock, const unsigned int *cpus,
			      unsigned int count);
bool __finelock_visit_is_held(struct finelock_percpu *lock, unsigned int cpu);
int __must_check __finelock_visit_each(struct finelock_percpu *lock,
				       enum __finelock_pinning pinning, bool is_try,
				       unsigned long ip,
				       bool (*wanted)(unsigned int cpu, void *info),
				       void (*visit)(unsigned int cpu, void *info), void *info);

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

static __always_inline struct __finelock_shared __percpu *__finelock_shared(struct finelock *lock)
{
	return (struct __finelock_shared __percpu *)(unsigned long)lock;
}

static __always_inline struct finelock_slot __percpu *__finelock_slots(struct finelock_percpu *lock)
{
	return (struct finelock_slot __percpu *)(unsigned long)lock;
}

/* On x86 each plain access has the order that it needs, and %gs finds the slot. */
#ifdef CONFIG_X86
#define __finelock_load(word)		this_cpu_read(word)
#define __finelock_store(word, value)	this_cpu_write(word, value)
#define __finelock_load_acquire(word)	({ u32 __value = this_cpu_read(word); barrier(); __value; })
#define __finelock_store_release(word, value) \
	do { barrier(); this_cpu_write(word, value); } while (0)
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
	__finelock_store(spin->inside, true);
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

static inline bool __finelock_is_inside(struct __finelock_spin __percpu *spin)
{
	guard(preempt)();
	return __finelock_load(spin->inside);
}

static __always_inline int __must_check
__finelock_lock(struct finelock *lock, enum __finelock_pinning pinning, unsigned long *flags,
		int subclass)
{
	struct __finelock_shared __percpu *slots = __finelock_shared(lock);
	bool is_try = subclass == __FINELOCK_NOWAIT;
	int error = -EDEADLK;

	__finelock_disable(pinning, flags);
	if (likely(!__finelock_load(slots->spin.inside))) {
		__finelock_note_before(__finelock_map(slots), subclass);
		if (likely(__finelock_try_fast(&slots->spin, is_try, true)))
			error = 0;
		else if (is_try)
			error = __finelock_try_enter(this_cpu_ptr(slots));
		else
			error = __finelock_enter(this_cpu_ptr(slots));
		__finelock_note_after(__finelock_map(slots), subclass, error);
	}
	if (unlikely(error))
		__finelock_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void __finelock_unlock(struct finelock *lock,
					      enum __finelock_pinning pinning, unsigned long flags)
{
	struct __finelock_shared __percpu *slots = __finelock_shared(lock);

	lock_release(__finelock_map(slots), _THIS_IP_);
	if (unlikely(__finelock_load(slots->spin.state) == __FINELOCK_NO_FAST_PATH))
		__finelock_exit(this_cpu_ptr(slots));
	/* Pairs with the acquires in FastPath::await_exit() and FastPath::is_occupied(). */
	__finelock_store_release(slots->spin.inside, false);
	__finelock_enable(pinning, flags);
}

#ifdef CONFIG_PREEMPT_RT
/*
 * Bottom halves must really be off here: a softirq can run inside any holder that
 * turns them on again. A hard interrupt may not touch their count, and gets no lock.
 */
static __always_inline void __finelock_local_disable(enum __finelock_pinning pinning,
						     unsigned long *flags)
{
	if (pinning == __FINELOCK_IRQSAVE && flags)
		*flags = 0;
	if (in_nmi() || in_hardirq())
		return;
	if (pinning == __FINELOCK_BH)
		local_bh_disable();
	rcu_read_lock();
	migrate_disable();
}

static __always_inline void __finelock_local_enable(enum __finelock_pinning pinning,
						    unsigned long flags)
{
	if (in_nmi() || in_hardirq())
		return;
	migrate_enable();
	rcu_read_unlock();
	if (pinning == __FINELOCK_BH)
		local_bh_enable();
}

static __always_inline bool __finelock_rt_owns(spinlock_t *lock)
{
	return rt_mutex_owner(&lock->lock) == current;
}

/* rt.c says why the lock's own RCU section was left. */
static __always_inline void __finelock_rt_release(spinlock_t *lock)
{
	rcu_read_lock();
	spin_unlock(lock);
}

#define __finelock_holds_own(slots)		__finelock_rt_owns(&this_cpu_ptr(slots)->lock)
#define __finelock_try_own(slots, is_try)	((void)(slots), (void)(is_try), false)
#define __finelock_leave_own(slots)		__finelock_rt_release(&this_cpu_ptr(slots)->lock)
#else
#define __finelock_local_disable		__finelock_disable
#define __finelock_local_enable			__finelock_enable
#define __finelock_holds_own(slots)		__finelock_load((slots)->spin.inside)
#define __finelock_try_own(slots, is_try)	__finelock_try_fast(&(slots)->spin, is_try, false)
/* Pairs as in __finelock_unlock(). */
#define __finelock_leave_own(slots)		__finelock_store_release((slots)->spin.inside, false)
#endif

static __always_inline int __must_check
__finelock_local_lock(struct finelock_percpu *lock, enum __finelock_pinning pinning,
		      unsigned long *flags, int subclass)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);
	bool is_try = subclass == __FINELOCK_NOWAIT;
	int error = -EDEADLK;

	__finelock_local_disable(pinning, flags);
	if (likely(!__finelock_holds_own(slots))) {
		__finelock_note_before(__finelock_map(slots), subclass);
		if (likely(__finelock_try_own(slots, is_try)))
			error = 0;
		else
			error = __finelock_local_enter(this_cpu_ptr(slots), is_try);
		__finelock_note_after(__finelock_map(slots), subclass, error);
	}
	if (unlikely(error))
		__finelock_local_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void __finelock_local_unlock(struct finelock_percpu *lock,
						    enum __finelock_pinning pinning,
						    unsigned long flags)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);

	lock_release(__finelock_map(slots), _THIS_IP_);
	__finelock_leave_own(slots);
	__finelock_local_enable(pinning, flags);
}

#define __finelock_one(cpu) (&(const unsigned int){ cpu })

/* The homes have answered before anything is disabled. */
static __always_inline int __must_check
__finelock_visit_lock(struct finelock_percpu *lock, const unsigned int *cpus, unsigned int count,
		      enum __finelock_pinning pinning, unsigned long *flags, bool is_try)
{
	int error = __finelock_visit_begin(lock, cpus, count, is_try);

	if (error)
		return error;
	__finelock_local_disable(pinning, flags);
	error = __finelock_visit_acquire(lock, cpus, count, is_try, _THIS_IP_);
	if (unlikely(error))
		__finelock_local_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void
__finelock_visit_unlock(struct finelock_percpu *lock, const unsigned int *cpus, unsigned int count,
			enum __finelock_pinning pinning, unsigned long flags)
{
	__finelock_visit_release(lock, cpus, count);
	__finelock_local_enable(pinning, flags);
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

/* cleanup.h's own macros take one argument only, and are not inlined by force in every kernel. */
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

#define __FINELOCK_GUARD_OF(name, may_fail, calls, pinning, subclass, parameters...)	\
	__FINELOCK_GUARD(name, may_fail, (void)0,					\
			 calls##_lock(lock, pinning, &_T->flags, subclass),		\
			 calls##_unlock(_T->lock, pinning, _T->flags), parameters)

#define __FINELOCK_GUARDS(name, type, calls, pinning)						\
	__FINELOCK_GUARD_OF(name, false, calls, pinning, 0, type lock)				\
	__FINELOCK_GUARD_OF(name##_checked, true, calls, pinning, 0, type lock)			\
	__FINELOCK_GUARD_OF(name##_try, true, calls, pinning, __FINELOCK_NOWAIT, type lock)	\
	__FINELOCK_GUARD_OF(name##_nested, false, calls, pinning, subclass, type lock, int subclass)

#define __FINELOCK_VISIT_GUARD(suffix, may_fail, pinning, is_try)				\
	__FINELOCK_GUARD(finelock_visit##suffix, may_fail, _T->cpu = cpu,			\
			 __finelock_visit_lock(lock, &cpu, 1, pinning, &_T->flags, is_try),	\
			 __finelock_visit_unlock(_T->lock, &_T->cpu, 1, pinning, _T->flags),	\
			 struct finelock_percpu *lock, unsigned int cpu)			\
	__FINELOCK_GUARD(finelock_visit_many##suffix, may_fail,					\
			 (_T->cpus = cpus, _T->count = count),					\
			 __finelock_visit_lock(lock, cpus, count, pinning, &_T->flags, is_try),	\
			 __finelock_visit_unlock(_T->lock, _T->cpus, _T->count, pinning, _T->flags), \
			 struct finelock_percpu *lock, const unsigned int *cpus, unsigned int count)

#define __FINELOCK_VISIT_GUARDS(form, pinning)				\
	__FINELOCK_VISIT_GUARD(form, false, pinning, false)		\
	__FINELOCK_VISIT_GUARD(form##_checked, true, pinning, false)	\
	__FINELOCK_VISIT_GUARD(form##_try, true, pinning, true)

#endif /* _FINELOCK_INTERNAL_H */
