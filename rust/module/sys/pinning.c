// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps a Rust guard's owner on its CPU. Safe Rust may drop guards in any order,
 * ours and the kernel's alike, so no state of the CPU can be saved in a guard.
 */

#include <finelock.h>
#include <linux/interrupt.h>
#include <linux/irq_work.h>
#include <linux/percpu.h>

#include "compat.h"
#include "helper.h"

/* For a kernel whose preempt_disable() is a call itself. */
HELPER(void, __finelock_pin, void)
{
	preempt_disable();
}

HELPER(void, __finelock_unpin, void)
{
	preempt_enable();
}

/* The rare half of an inline preempt_enable(). */
HELPER(void, __finelock_preempt, void)
{
	guard(preempt)();
}

HELPER(void, __finelock_pin_bh, void)
{
	__finelock_disable(__FINELOCK_BH, NULL);
}

/* The return from any interrupt runs the softirqs that are pending. */
static void do_nothing(struct irq_work *work)
{
}

static DEFINE_PER_CPU(struct irq_work, softirq_kick) = IRQ_WORK_INIT_HARD(do_nothing);

HELPER(void, __finelock_unpin_bh, void)
{
	if (IS_ENABLED(CONFIG_PREEMPT_RT) || likely(!irqs_disabled())) {
		__finelock_bh_enable();
	} else {
		/* local_bh_enable() would run them now, with interrupts on. */
		_local_bh_enable();
		if (!in_interrupt() && local_softirq_pending())
			irq_work_queue(this_cpu_ptr(&softirq_kick));
	}
	preempt_enable();
}

/* An NMI has interrupts off already, and may not touch the count. */
HELPER(void, __finelock_pin_irq, void)
{
	if (!in_nmi())
		local_interrupt_disable();
	preempt_disable();
}

HELPER(void, __finelock_unpin_irq, void)
{
	if (!in_nmi())
		local_interrupt_enable();
	preempt_enable();
}

HELPER(bool, __finelock_in_nmi, void)
{
	return in_nmi();
}

HELPER(bool, __finelock_irqs_disabled, void)
{
	return irqs_disabled();
}

HELPER(bool, __finelock_may_sleep, void)
{
	return !preempt_count() && !irqs_disabled() && !rcu_preempt_depth();
}

void __finelock_exit_pinning(void);
void __finelock_exit_pinning(void)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		irq_work_sync(per_cpu_ptr(&softirq_kick, cpu));
}
