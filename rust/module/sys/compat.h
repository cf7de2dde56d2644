/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that differs between the supported kernels, each chosen by what the kernel
 * offers. The Rust needs none of it: it keeps to what all their crates have.
 */
#ifndef _FINELOCK_COMPAT_H
#define _FINELOCK_COMPAT_H

#include <linux/irqflags.h>
#include <linux/percpu.h>
#include <linux/preempt.h>

#ifdef HARDIRQ_DISABLE_OFFSET
#include <linux/interrupt_rc.h>
#else
/* A kernel without that count has no Rust guard that turns interrupts off. */
static DEFINE_PER_CPU(unsigned int, irq_depth);
static DEFINE_PER_CPU(unsigned long, irq_flags);

static inline void local_interrupt_disable(void)
{
	unsigned long flags;

	local_irq_save(flags);
	if (__this_cpu_inc_return(irq_depth) == 1)
		__this_cpu_write(irq_flags, flags);
}

static inline void local_interrupt_enable(void)
{
	if (!__this_cpu_dec_return(irq_depth))
		local_irq_restore(__this_cpu_read(irq_flags));
}
#endif

#endif /* _FINELOCK_COMPAT_H */
