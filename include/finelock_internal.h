/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The machinery of finelock.h, which alone includes this.
 *
 * A lock is a per-CPU pointer to slots, and each slot begins with a door. The
 * home of a biased lock and the favourite of a fast one come and go by it here,
 * without a call. This is rust/algorithms/locks/door.rs again, which has the
 * reasoning and is model checked; selftests/host/lean.sh holds the two together.
 */
#ifndef _FINELOCK_INTERNAL_H
#define _FINELOCK_INTERNAL_H

#include <linux/bottom_half.h>
#include <linux/bug.h>
#include <linux/build_bug.h>
#include <linux/cpumask.h>
#include <linux/err.h>
#include <linux/irqflags.h>
#include <linux/lockdep.h>
#include <linux/percpu.h>
#include <linux/processor.h>
#include <linux/rcupdate.h>
#include <linux/smp.h>

enum { __FINELOCK_OPEN, __FINELOCK_CLOSED, __FINELOCK_FENCED, __FINELOCK_NO_DOOR };

struct __finelock_signals {
	u32 p, q, t;
	bool is_v;
};

/* Its members are private. */
struct finelock_slot {
	/* Up while this CPU holds the lock, so it also turns a second entry away. */
	u32 inside;
	u32 state;
	struct __finelock_signals from_home, from_visitor;
	u32 home;
	bool taking;
#ifdef CONFIG_DEBUG_LOCK_ALLOC
	struct lockdep_map dep_map;
#endif
};

/*
 * slot.rs asserts the same. Whoever changes either renumbers this symbol, so
 * that a module which was built for another layout does not load.
 */
static_assert(offsetof(struct finelock_slot, inside) == 0);
static_assert(offsetof(struct finelock_slot, state) == 4);
static_assert(offsetof(struct finelock_slot, taking) == 44);
static_assert(sizeof(struct finelock_slot) == 48 + sizeof(struct lockdep_map));
extern const char __finelock_layout_2;
static const char *const __finelock_layout __used = &__finelock_layout_2;

#ifdef CONFIG_DEBUG_LOCK_ALLOC
#define __FINELOCK_MAP_INIT(text)	.dep_map = { .name = text, .wait_type_inner = LD_WAIT_SPIN },
#define __finelock_map(slots)		(&this_cpu_ptr(slots)->dep_map)
#else
#define __FINELOCK_MAP_INIT(text)
#define __finelock_map(slots)		((void)(slots), NULL)
#endif

#define __FINELOCK_SLOT_INIT(text)				\
{								\
	.state = __FINELOCK_OPEN,				\
	.from_home = { .p = true, .q = true },			\
	.from_visitor = { .p = true, .q = true, .is_v = true },	\
	__FINELOCK_MAP_INIT(text)				\
}

static inline void __finelock_slots_init(struct finelock_slot __percpu *slots, const char *name,
					 struct lock_class_key *key)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu) {
		struct finelock_slot *slot = per_cpu_ptr(slots, cpu);

		*slot = (struct finelock_slot)__FINELOCK_SLOT_INIT(name);
		lockdep_init_map_wait(&slot->dep_map, name, key, 0, LD_WAIT_SPIN);
	}
}

#define __finelock_key() ({ static struct lock_class_key __key; &__key; })

enum __finelock_pinning { __FINELOCK_PREEMPT, __FINELOCK_BH, __FINELOCK_IRQ, __FINELOCK_IRQSAVE };

/* Defined in c_api.rs. A slot is that of the CPU to which the caller is pinned. */
struct finelock *__finelock_create(const struct cpumask *cpus, enum finelock_kind kind,
				   const unsigned int *home, const char *name,
				   struct lock_class_key *key);
int __finelock_enter(struct finelock_slot *slot);
int __finelock_try_enter(struct finelock_slot *slot);
void __finelock_exit(struct finelock_slot *slot);
struct finelock_percpu *__finelock_percpu_create(const char *name, struct lock_class_key *key);
int __finelock_take_turn(struct finelock_slot *slot, bool is_try);
int __finelock_visit_begin(struct finelock_percpu *lock, unsigned int cpu);
int __finelock_visit_acquire(struct finelock_percpu *lock, unsigned int cpu);
void __finelock_visit_release(struct finelock_percpu *lock, unsigned int cpu);
void __finelock_visit_end(struct finelock_percpu *lock, unsigned int cpu);
int __must_check __finelock_visit_each(struct finelock_percpu *lock,
				       enum __finelock_pinning pinning,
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

static __always_inline struct finelock_slot __percpu *__finelock_slots(const void *lock)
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

static __always_inline void __finelock_note_acquire(struct lockdep_map *map, bool is_try,
						    unsigned long ip)
{
	/* A visitor does not interrupt such a CPU. */
	RCU_LOCKDEP_WARN(!rcu_is_watching(), "finelock taken while RCU is not watching");
	lock_acquire_exclusive(map, 0, is_try, NULL, ip);
}

/* Returns whether it entered. If not, the slow path deals with "inside". */
static __always_inline bool __finelock_knock(struct finelock_slot __percpu *slots, bool is_try,
					     bool may_be_fenced)
{
	u32 state;

	/* A loop of tries would toggle the flag that a rival awaits. */
	if (is_try && unlikely(__finelock_load(slots->state) == __FINELOCK_CLOSED))
		return false;

	__finelock_store(slots->inside, true);
	/* Pairs with the remote fence in Core::close(). */
	barrier();
	/* Pairs with the release in Door::reopen(). */
	state = __finelock_load_acquire(slots->state);
	if (unlikely(state != __FINELOCK_OPEN)) {
		if (!may_be_fenced || state != __FINELOCK_FENCED)
			return false;
		/* Pairs with the fence in fast.rs's shut(). */
		smp_mb();
		if (unlikely(__finelock_load(slots->state) != __FINELOCK_FENCED))
			return false;
		barrier();
	}
	__finelock_note_acquire(__finelock_map(slots), is_try, _THIS_IP_);
	return true;
}

static __always_inline int __must_check
__finelock_lock(struct finelock *lock, enum __finelock_pinning pinning, unsigned long *flags,
		bool is_try)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);
	int error;

	__finelock_disable(pinning, flags);
	if (unlikely(__finelock_load(slots->inside)))
		error = -EDEADLK;
	else if (likely(__finelock_knock(slots, is_try, true)))
		error = 0;
	else if (is_try)
		error = __finelock_try_enter(this_cpu_ptr(slots));
	else
		error = __finelock_enter(this_cpu_ptr(slots));
	if (unlikely(error))
		__finelock_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void __finelock_unlock(struct finelock *lock,
					      enum __finelock_pinning pinning, unsigned long flags)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);

	lock_release(__finelock_map(slots), _THIS_IP_);
	if (unlikely(__finelock_load(slots->state) == __FINELOCK_NO_DOOR))
		__finelock_exit(this_cpu_ptr(slots));
	/* Pairs with the acquires in Door::await_exit() and Door::is_occupied(). */
	__finelock_store_release(slots->inside, false);
	__finelock_enable(pinning, flags);
}

static __always_inline int __must_check
__finelock_local_lock(struct finelock_percpu *lock, enum __finelock_pinning pinning,
		      unsigned long *flags, bool is_try)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);
	int error;

	__finelock_disable(pinning, flags);
	if (unlikely(__finelock_load(slots->inside)))
		error = -EDEADLK;
	else if (likely(__finelock_knock(slots, is_try, false)))
		error = 0;
	else
		error = __finelock_take_turn(this_cpu_ptr(slots), is_try);
	if (unlikely(error))
		__finelock_enable(pinning, flags ? *flags : 0);
	return error;
}

static __always_inline void __finelock_local_unlock(struct finelock_percpu *lock,
						    enum __finelock_pinning pinning,
						    unsigned long flags)
{
	struct finelock_slot __percpu *slots = __finelock_slots(lock);

	lock_release(__finelock_map(slots), _THIS_IP_);
	/* Pairs as in __finelock_unlock(). */
	__finelock_store_release(slots->inside, false);
	__finelock_enable(pinning, flags);
}

static inline bool __finelock_is_held(struct finelock_slot __percpu *slots)
{
	guard(preempt)();
	return __finelock_load(slots->inside) || __finelock_load(slots->taking);
}

/* The visitor's interrupt has been served before anything is disabled. */
static __always_inline int __must_check
__finelock_visit_lock(struct finelock_percpu *lock, unsigned int cpu,
		      enum __finelock_pinning pinning)
{
	int error = __finelock_visit_begin(lock, cpu);

	if (error)
		return error;
	__finelock_disable(pinning, NULL);
	error = __finelock_visit_acquire(lock, cpu);
	if (unlikely(error)) {
		__finelock_enable(pinning, 0);
		__finelock_visit_end(lock, cpu);
	}
	return error;
}

static __always_inline void __finelock_visit_unlock(struct finelock_percpu *lock, unsigned int cpu,
						    enum __finelock_pinning pinning)
{
	__finelock_visit_release(lock, cpu);
	__finelock_enable(pinning, 0);
	__finelock_visit_end(lock, cpu);
}

#define __finelock_insist(lock_call)							\
do {											\
	int __refusal;									\
											\
	while (unlikely(__refusal = (lock_call))) {					\
		WARN_ONCE(1, "finelock: guard() was refused: %pe\n", ERR_PTR(__refusal));	\
		cpu_relax();								\
	}										\
} while (0)

#endif /* _FINELOCK_INTERNAL_H */
