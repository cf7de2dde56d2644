// SPDX-License-Identifier: GPL-2.0
/* Tasks, timer interrupts and NMIs on every CPU share two locks. Then tasks free locks. */

#include <linux/hrtimer.h>
#include <linux/random.h>
#include <linux/slab.h>

#include "pair.h"

#define TIMER_NS	(500 * NSEC_PER_USEC)

struct account {
	fine_spinlock_t lock;
	unsigned long balance;
	atomic_long_t deposits;
};

/* Tasks take the first with interrupts on, and NMIs try it. Timers wait for the second. */
static struct account first = { .lock = __FINE_SPIN_LOCK_UNLOCKED(first.lock) };
static struct account second = { .lock = __FINE_SPIN_LOCK_UNLOCKED(second.lock) };
static bool takes_locks;

static void deposit(struct account *account, unsigned int delay_us)
{
	unsigned long balance = READ_ONCE(account->balance);

	if (delay_us)
		udelay(delay_us);
	WRITE_ONCE(account->balance, balance + 1);
	atomic_long_inc(&account->deposits);
}

/* Only x86 lets a module raise an NMI, and a sleeping lock cannot be tried from one. */
#if defined(CONFIG_X86_LOCAL_APIC) && !defined(CONFIG_PREEMPT_RT)
static void try_in_nmi(void)
{
	scoped_guard(fine_spinlock_try, &first.lock)
		deposit(&first, 0);
}

#define disturb_neighbour(cpu) send_nmi(cpumask_next_wrap(cpu, cpu_online_mask), try_in_nmi)
#else
#define disturb_neighbour(cpu) ((void)(cpu))
#define with_nmis(scenario) scenario()
#endif

static enum hrtimer_restart lock_in_interrupt(struct hrtimer *timer)
{
	scoped_guard(fine_spinlock_irqsave, &second.lock)
		deposit(&second, 0);
	hrtimer_forward_now(timer, TIMER_NS);
	return HRTIMER_RESTART;
}

static void take_turn(u32 dice)
{
	/* Now and then a holder stays for long enough that a queue forms. */
	unsigned int delay_us = dice % 16 ? 0 : 30;
	bool is_hand_over_hand = dice & BIT(4), tries = dice & BIT(5);
	unsigned long flags;

	if (!takes_locks)
		return deposit(&first, delay_us);

	if (!tries || !fine_spin_trylock(&first.lock))
		fine_spin_lock(&first.lock);
	deposit(&first, delay_us);
	fine_spin_lock_irqsave(&second.lock, flags);
	if (is_hand_over_hand)
		fine_spin_unlock(&first.lock);
	deposit(&second, delay_us);
	fine_spin_unlock_irqrestore(&second.lock, flags);
	if (!is_hand_over_hand)
		fine_spin_unlock(&first.lock);
}

static void hammer(unsigned int cpu)
{
	unsigned long end = jiffies + HZ;
	struct hrtimer timer;

	hrtimer_setup_on_stack(&timer, lock_in_interrupt, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED);
	hrtimer_start(&timer, TIMER_NS, HRTIMER_MODE_REL_PINNED);
	for (unsigned int turn = 0; turn < 16 || time_before(jiffies, end); turn++) {
		take_turn(get_random_u32());
		if (turn % 16 == 0)
			disturb_neighbour(cpu);
		cond_resched();
	}
	hrtimer_cancel(&timer);
	destroy_hrtimer_on_stack(&timer);
}

static void settle(struct account *account)
{
	EXPECT(account->balance == atomic_long_xchg(&account->deposits, 0));
	account->balance = 0;
}

static int hammer_each_cpu(void)
{
	return on_cpus(cpu_online_mask, hammer);
}

static int run_hammer(bool with_locks)
{
	int error;

	takes_locks = with_locks;
	error = with_nmis(hammer_each_cpu);
	settle(&first);
	settle(&second);
	return error;
}

int scenario_spin_hammer(void)
{
	return run_hammer(true);
}

int scenario_spin_hammer_without_locks(void)
{
	return run_hammer(false);
}

/* Every CPU has a reference to each. KASAN reports a CPU that touches one after its unlock. */
static struct object {
	fine_spinlock_t lock;
	unsigned int references;
	atomic_t arrivals;
} *objects[64];
static atomic_t unfreed;

static void put_objects(unsigned int cpu)
{
	for (int i = 0; i < ARRAY_SIZE(objects) && objects[i]; i++) {
		struct object *object = objects[i];
		bool is_last;

		/* They come in pairs where they can, so that the last has had to wait. */
		atomic_inc(&object->arrivals);
		for (int us = 0; us < 1000 && atomic_read(&object->arrivals) % 2; us++)
			udelay(1);
		fine_spin_lock(&object->lock);
		udelay(i % 32);
		is_last = !--object->references;
		fine_spin_unlock(&object->lock);
		if (is_last) {
			kfree_sensitive(object);
			atomic_dec(&unfreed);
		}
		cond_resched();
	}
}

int scenario_spin_free(void)
{
	int error;

	for (int i = 0; i < ARRAY_SIZE(objects); i++) {
		struct object *object = kzalloc(sizeof(*object), GFP_KERNEL);

		objects[i] = object;
		EXPECT(object);
		if (!object)
			break;
		fine_spin_lock_init(&object->lock);
		object->references = num_online_cpus();
		atomic_inc(&unfreed);
	}
	error = on_cpus(cpu_online_mask, put_objects);
	EXPECT(!atomic_xchg(&unfreed, 0));
	return error;
}
