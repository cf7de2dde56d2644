// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel's locks that its Rust crate does not wrap, each as any module
 * could register it.
 */

#include <finelock_lab.h>
#include <linux/percpu-rwsem.h>
#include <linux/rtmutex.h>
#include <linux/rwsem.h>
#include <linux/spinlock.h>

#ifdef CONFIG_BPF_SYSCALL
#include <asm/rqspinlock.h>
#endif

/* Each expansion of @initialise is a lockdep class of its own. */
#define INIT(name, type, initialise)						\
static int name##_prepare(void *memory, const struct finelock_lab_run *run)	\
{										\
	type *lock = memory;							\
										\
	if (run->has_timer)							\
		initialise(lock);						\
	else									\
		initialise(lock);						\
	return 0;								\
}

#define ENTER(name, take, release)				\
static int name(void *lock, struct finelock_lab_turn *turn)	\
{								\
	take(lock);						\
	finelock_lab_inside(turn);				\
	release(lock);						\
	return 0;						\
}

INIT(raw, raw_spinlock_t, raw_spin_lock_init)
ENTER(raw_as_writer, raw_spin_lock, raw_spin_unlock)

INIT(rwlock, rwlock_t, rwlock_init)
ENTER(rwlock_as_writer, write_lock, write_unlock)
ENTER(rwlock_as_reader, read_lock, read_unlock)

INIT(rwsem, struct rw_semaphore, init_rwsem)
ENTER(rwsem_as_writer, down_write, up_write)
ENTER(rwsem_as_reader, down_read, up_read)

ENTER(percpu_as_writer, percpu_down_write, percpu_up_write)
ENTER(percpu_as_reader, percpu_down_read, percpu_up_read)

static int percpu_prepare(void *lock, const struct finelock_lab_run *run)
{
	return percpu_init_rwsem(lock);
}

static void percpu_finish(void *lock)
{
	percpu_free_rwsem(lock);
}

#ifdef CONFIG_RT_MUTEXES
INIT(rt, struct rt_mutex, rt_mutex_init)
ENTER(rt_as_writer, rt_mutex_lock, rt_mutex_unlock)
#endif

#ifdef CONFIG_BPF_SYSCALL
/* It gives up after a quarter of a second, which a paused virtual CPU can take. */
static void resilient_lock(rqspinlock_t *lock)
{
	while (raw_res_spin_lock(lock))
		cpu_relax();
}

INIT(resilient, rqspinlock_t, raw_res_spin_lock_init)
ENTER(resilient_as_writer, resilient_lock, raw_res_spin_unlock)
#endif

const struct finelock_lab_lock finelock_kernel_locks[] = {
	{
		.name = "raw-spinlock",
		.summary = "The kernel's raw_spinlock_t, which spins on PREEMPT_RT too",
		.size = sizeof(raw_spinlock_t),
		.init = raw_prepare,
		.write = raw_as_writer,
	}, {
		.name = "rwlock",
		.summary = "The kernel's rwlock_t: readers share it",
		.size = sizeof(rwlock_t),
		.flags = IS_ENABLED(CONFIG_PREEMPT_RT) ? FINELOCK_LAB_SLEEPS : 0,
		.init = rwlock_prepare,
		.write = rwlock_as_writer,
		.read = rwlock_as_reader,
	}, {
		.name = "rwsem",
		.summary = "The kernel's rw_semaphore: readers share it, and waiters sleep",
		.size = sizeof(struct rw_semaphore),
		.flags = FINELOCK_LAB_SLEEPS,
		.init = rwsem_prepare,
		.write = rwsem_as_writer,
		.read = rwsem_as_reader,
	}, {
		.name = "percpu-rwsem",
		.summary = "The kernel's percpu_rw_semaphore: a rare writer waits for RCU",
		.size = sizeof(struct percpu_rw_semaphore),
		.flags = FINELOCK_LAB_SLEEPS,
		.init = percpu_prepare,
		.exit = percpu_finish,
		.write = percpu_as_writer,
		.read = percpu_as_reader,
	},
#ifdef CONFIG_RT_MUTEXES
	{
		.name = "rt-mutex",
		.summary = "The kernel's rt_mutex, with priority inheritance",
		.size = sizeof(struct rt_mutex),
		.flags = FINELOCK_LAB_SLEEPS,
		.init = rt_prepare,
		.write = rt_as_writer,
	},
#endif
#ifdef CONFIG_BPF_SYSCALL
	{
		.name = "rqspinlock",
		.summary = "BPF's resilient queued spinlock, which detects deadlock",
		.size = sizeof(rqspinlock_t),
		.init = resilient_prepare,
		.write = resilient_as_writer,
	},
#endif
	{}
};

static int read_unlocked(void *lock, struct finelock_lab_turn *turn)
{
	finelock_lab_inside(turn);
	return 0;
}

const struct finelock_lab_lock finelock_unlocked_readers = {
	.name = "unlocked-readers",
	.summary = "Only writers take it: the control of the readers' check",
	.size = sizeof(raw_spinlock_t),
	.init = raw_prepare,
	.write = raw_as_writer,
	.read = read_unlocked,
};
