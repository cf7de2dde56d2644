// SPDX-License-Identifier: GPL-2.0
/*
 * Registers a test-and-set lock, with the name and the flaw that its parameters
 * give. It counts how, and from where, the laboratory calls it.
 */

#include <finelock_lab.h>
#include <linux/hardirq.h>
#include <linux/irqflags.h>
#include <linux/module.h>
#include <linux/string.h>

static char *name = "own", *summary, *flaw = "";
static unsigned int max_threads, flags, copies = 1;
module_param(name, charp, 0);
module_param(summary, charp, 0);
module_param(flaw, charp, 0);
module_param(max_threads, uint, 0);
module_param(flags, uint, 0);
module_param(copies, uint, 0);

/* The lock guards these. */
static unsigned int first_entries, reads, with_bh_off, with_irq_off, in_interrupts;
module_param(first_entries, uint, 0444);
module_param(reads, uint, 0444);
module_param(with_bh_off, uint, 0444);
module_param(with_irq_off, uint, 0444);
module_param(in_interrupts, uint, 0444);

static int live_locks;
module_param(live_locks, int, 0444);

static bool races, skips, fails, lets_timers_in, lets_readers_in, starves;

#define ENTRIES_BEFORE_STARVING 11
static unsigned long last_asked;

static int own_init(void *lock, const struct finelock_lab_run *run)
{
	if (!strcmp(flaw, "init"))
		return -ENODEV;
	live_locks++;
	/* The laboratory may repeat a run, and reports only the last. */
	first_entries = reads = with_bh_off = with_irq_off = in_interrupts = 0;
	last_asked = jiffies;
	return 0;
}

static void own_exit(void *lock)
{
	live_locks--;
}

static int enter(int *taken, struct finelock_lab_turn *turn, bool is_reader)
{
	if (skips || fails)
		return fails ? -ETIMEDOUT : 0;
	if ((lets_timers_in && in_hardirq()) || (lets_readers_in && is_reader)) {
		finelock_lab_inside(turn);
		return 0;
	}

	guard(preempt)();
	/* The first thread soon gives way, for as long as any other keeps coming. */
	if (starves && turn->thread)
		WRITE_ONCE(last_asked, jiffies);
	while (starves && !turn->thread && first_entries >= ENTRIES_BEFORE_STARVING &&
	       time_before(jiffies, READ_ONCE(last_asked) + HZ / 2))
		cpu_relax();
	/* Pairs with the release below. */
	while (xchg_acquire(taken, 1)) {
		/* Likewise. */
		smp_cond_load_acquire(taken, !VAL);
		/* Right, unless the leaver comes straight back. */
		if (races) {
			WRITE_ONCE(*taken, 1);
			break;
		}
	}
	first_entries += !turn->thread;
	reads += is_reader;
	with_bh_off += !!softirq_count();
	with_irq_off += irqs_disabled();
	in_interrupts += !!in_hardirq();
	finelock_lab_inside(turn);
	/* Pairs with the acquires above. */
	smp_store_release(taken, 0);
	return 0;
}

static int own_write(void *lock, struct finelock_lab_turn *turn)
{
	return enter(lock, turn, false);
}

static int own_read(void *lock, struct finelock_lab_turn *turn)
{
	return enter(lock, turn, true);
}

static void own_show(void *lock)
{
	pr_info("finelock_own: taken is %d\n", READ_ONCE(*(int *)lock));
}

static struct finelock_lab_lock locks[33];
static char names[ARRAY_SIZE(locks)][8];

static void unregister_all(void)
{
	for (int i = 0; i < ARRAY_SIZE(locks) && strcmp(flaw, "forget"); i++)
		finelock_lab_unregister(&locks[i]);
}

static int __init register_all(void)
{
	int error = 0;

	races = !strcmp(flaw, "race");
	skips = !strcmp(flaw, "skip");
	fails = !strcmp(flaw, "error");
	starves = !strcmp(flaw, "starve");
	lets_readers_in = !strcmp(flaw, "readers");
	lets_timers_in = !strcmp(flaw, "timer");
	for (int i = 0; i < copies && i < ARRAY_SIZE(locks) && !error; i++) {
		snprintf(names[i], sizeof(names[i]), "own%d", i);
		locks[i] = (struct finelock_lab_lock){
			.name = i ? names[i] : name,
			.summary = summary,
			.size = strcmp(flaw, "huge") ? sizeof(int) : SIZE_MAX,
			.max_threads = max_threads,
			.flags = flags,
			.init = own_init,
			.exit = own_exit,
			.write = strcmp(flaw, "no-write") ? own_write : NULL,
			.read = own_read,
			.show = own_show,
		};
		error = finelock_lab_register(&locks[i]);
	}
	if (error)
		unregister_all();
	return error;
}

module_init(register_all);
module_exit(unregister_all);

MODULE_DESCRIPTION("finelock selftest: a registered lock");
MODULE_LICENSE("GPL");
