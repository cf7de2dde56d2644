// SPDX-License-Identifier: GPL-2.0
/* What a user of local_lock.h relies on. ported_local_lock.c runs the same code on our lock. */

#include <linux/interrupt.h>
#include <linux/irq_work.h>
#include <linux/local_lock.h>
#include <linux/stop_machine.h>

#include "test.h"

#define IS_RT IS_ENABLED(CONFIG_PREEMPT_RT)

static DEFINE_PER_CPU(local_trylock_t, lock) = INIT_LOCAL_TRYLOCK(lock);
static DEFINE_PER_CPU(local_lock_t, bh_lock) = INIT_LOCAL_LOCK(bh_lock);
static DEFINE_PER_CPU(local_lock_t, guarded_lock) = INIT_LOCAL_LOCK(guarded_lock);

static bool is_pinned(void)
{
	return !preemptible() || current->migration_disabled;
}

/* As an argument that depends on the CPU, or on an RCU-sched section. */
static local_trylock_t __percpu *lock_when_pinned(void)
{
	EXPECT(is_pinned());
	return &lock;
}

static void expect_held(bool has_irqs_off)
{
	EXPECT(is_pinned());
	EXPECT_EQ(preemptible(), IS_RT);
	EXPECT_EQ(!!irqs_disabled(), has_irqs_off && !IS_RT);
	EXPECT(local_lock_is_locked(&lock));
}

static void evaluates_the_lock_when_pinned(void)
{
	unsigned long flags = 0;

	local_lock(lock_when_pinned());
	expect_held(false);
	local_unlock(lock_when_pinned());

	local_lock_irqsave(lock_when_pinned(), flags);
	expect_held(true);
	local_unlock_irqrestore(lock_when_pinned(), flags);

	local_lock_irq(lock_when_pinned());
	expect_held(true);
	local_unlock_irq(lock_when_pinned());

	if (!local_trylock(lock_when_pinned()))
		return test_fail("a free lock was refused");
	expect_held(false);
	local_unlock(lock_when_pinned());

	if (!local_trylock_irqsave(lock_when_pinned(), flags))
		return test_fail("a free lock was refused");
	expect_held(true);
	local_unlock_irqrestore(lock_when_pinned(), flags);
}

static void expect_refused(void)
{
	u64 depths = context_depths();
	bool were_off = irqs_disabled();
	unsigned long flags = 0;

	EXPECT(!local_trylock(&lock));
	EXPECT(!local_trylock_irqsave(&lock, flags));
	EXPECT_EQ(context_depths(), depths);
	EXPECT_EQ(!!irqs_disabled(), were_off);
}

static void try_a_free_lock(void)
{
	bool is_taken = local_trylock(&lock);

	EXPECT_EQ(is_taken, !IS_RT);
	if (is_taken)
		local_unlock(&lock);
}

static void refuses_a_second_try(void)
{
	local_lock(&lock);
	expect_refused();
	in_hard_interrupt(expect_refused);
	expect_held(false);
	local_unlock(&lock);

	guard(migrate)();
	EXPECT(!local_lock_is_locked(&lock));
	in_hard_interrupt(try_a_free_lock);
}

static void restores_interrupts_as_they_were(void)
{
	unsigned long outer = 0, inner = 0;

	local_lock_irqsave(&guarded_lock, outer);
	local_lock_irqsave(&lock, inner);
	local_unlock_irqrestore(&lock, inner);
	EXPECT_EQ(!!irqs_disabled(), !IS_RT);
	local_unlock_irqrestore(&guarded_lock, outer);
}

static void is_released_in_any_order(void)
{
	local_lock(&guarded_lock);
	local_lock(&lock);
	local_unlock(&guarded_lock);
	expect_held(false);
	local_unlock(&lock);
}

static void nests_in_a_bottom_half(void)
{
	local_bh_disable();
	local_lock_nested_bh(&bh_lock);
	EXPECT(is_pinned() && softirq_count());
	local_unlock_nested_bh(&bh_lock);
	EXPECT(softirq_count());
	local_bh_enable();
}

static void enter_by_guards(void)
{
	scoped_guard(local_lock, &guarded_lock)
		EXPECT(is_pinned());
	scoped_guard(local_lock_irqsave, &guarded_lock)
		EXPECT(is_pinned());
}

/* With interrupts off and every other CPU stopped, as a syscore callback or a panic runs. */
static int enter_while_going_down(void *unused)
{
	for (system_state = SYSTEM_HALT; system_state <= SYSTEM_SUSPEND; system_state++)
		enter_by_guards();
	system_state = SYSTEM_RUNNING;

	oops_in_progress++;
	enter_by_guards();
	oops_in_progress--;
	return 0;
}

int scenario_local_lock(void)
{
	void (*const uses[])(void) = {
		evaluates_the_lock_when_pinned, refuses_a_second_try, restores_interrupts_as_they_were,
		is_released_in_any_order, nests_in_a_bottom_half, enter_by_guards,
	};
	u64 depths = context_depths();

	for (int i = 0; i < ARRAY_SIZE(uses); i++) {
		uses[i]();
		EXPECT_EQ(context_depths(), depths);
		EXPECT(!irqs_disabled());
	}
	return 0;
}

int scenario_local_lock_going_down(void)
{
	return stop_machine(enter_while_going_down, NULL, NULL);
}

static DEFINE_SPINLOCK(interrupts_lock);

static void take_interrupts_lock(struct irq_work *work)
{
	guard(spinlock_irqsave)(&interrupts_lock);
}

/* Legal for a local_lock_t. With a visitor, which holds one CPU's lock and awaits another's, not. */
int scenario_local_lock_inversion(void)
{
	static DEFINE_IRQ_WORK(work, take_interrupts_lock);

	irq_work_queue(&work);
	irq_work_sync(&work);
	scoped_guard(local_lock, &guarded_lock)
		EXPECT(!irqs_disabled());

	guard(spinlock_irqsave)(&interrupts_lock);
	guard(local_lock)(&guarded_lock);
	return 0;
}
