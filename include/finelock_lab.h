/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Gives a lock of your own to finelock's laboratory, to be hammered and judged
 * as its own are. Documentation/your-lock.md is the manual.
 */
#ifndef _FINELOCK_LAB_H
#define _FINELOCK_LAB_H

#include <linux/bits.h>
#include <linux/device/driver.h>
#include <linux/types.h>

/* rust/module/sys/lab/table.rs repeats these flags and structures. */

/* Waiters may sleep, so the lock is taken only by tasks, with nothing turned off. */
#define FINELOCK_LAB_SLEEPS	BIT(0)
/* Every waiter enters in the end, so one that starves is a fault. */
#define FINELOCK_LAB_FAIR	BIT(1)

/**
 * struct finelock_lab_run - what a lock is made for
 * @cpus: the CPU of each thread
 * @threads: how many there are
 * @has_timer: whether interrupts take the lock too. Lockdep must then know it by
 *	another class than in runs that leave interrupts on.
 */
struct finelock_lab_run {
	const unsigned int *cpus;
	unsigned int threads;
	bool has_timer;
};

/**
 * struct finelock_lab_turn - one entry to a lock
 * @thread: who enters, from 0. No two entries with one number overlap.
 * @inside: for finelock_lab_inside()
 */
struct finelock_lab_turn {
	unsigned int thread;
	void (*inside)(struct finelock_lab_turn *turn);
};

/**
 * struct finelock_lab_lock - a kind of lock, of which each run makes one
 * @name: for algo=: a letter, and up to 31 letters, digits, '-' and '_'
 * @summary: one line for listings, or NULL
 * @size: the bytes of a lock. They start as zeroes, on cache lines of their own.
 * @max_threads: the most threads that it takes, or 0 for any number
 * @flags: FINELOCK_LAB_SLEEPS, FINELOCK_LAB_FAIR
 * @init: prepares a lock for a run. It may sleep, or be NULL.
 * @exit: undoes an @init that succeeded. It may sleep, or be NULL.
 * @write: takes the lock, calls finelock_lab_inside(), and releases the lock.
 *	It is called with preemption on, unless the request turns more off.
 * @read: the same for a reader. If it is NULL, readers use @write.
 * @show: logs the lock's state, or is NULL. The entry that meets a run's first
 *	violation calls it, from finelock_lab_inside(). It must not sleep.
 *
 * @init, @write and @read return 0, or an errno that ends the run.
 */
struct finelock_lab_lock {
	const char *name;
	const char *summary;
	size_t size;
	unsigned int max_threads;
	unsigned int flags;
	int (*init)(void *lock, const struct finelock_lab_run *run);
	void (*exit)(void *lock);
	int (*write)(void *lock, struct finelock_lab_turn *turn);
	int (*read)(void *lock, struct finelock_lab_turn *turn);
	void (*show)(void *lock);
};

/**
 * finelock_lab_inside() - run the critical section, which checks that the lock is held
 * @turn: what the operation was given
 */
static inline void finelock_lab_inside(struct finelock_lab_turn *turn)
{
	turn->inside(turn);
}

/**
 * finelock_lab_register() - add a lock to the laboratory's algorithms
 * @lock: it and its strings must stay as they are until it is unregistered
 *
 * Context: May sleep.
 * Return: 0, -EINVAL, -EEXIST or -ENOMEM. The kernel's log names the cause.
 */
int __must_check finelock_lab_register(const struct finelock_lab_lock *lock);

/**
 * finelock_lab_unregister() - remove a lock, and stop a run that is using it
 * @lock: what was registered
 *
 * Context: May sleep, until no operation of @lock is running.
 */
void finelock_lab_unregister(const struct finelock_lab_lock *lock);

/* The init and exit of a module that only registers one lock. */
#define module_finelock_lab_lock(lock) \
	module_driver(lock, finelock_lab_register, finelock_lab_unregister)

#endif /* _FINELOCK_LAB_H */
