/* SPDX-License-Identifier: GPL-2.0 */
/* Points locktorture's spin_lock and spin_lock_irq at our lock. */
#ifndef _FINELOCK_REDIRECT_H
#define _FINELOCK_REDIRECT_H

/* The kernel's inline functions keep their own lock, so their headers come first. */
#include <finelock.h>
#include <linux/interrupt.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/percpu-rwsem.h>
#include <linux/reboot.h>
#include <linux/sched/rt.h>
#include <linux/slab.h>
#include <linux/torture.h>
#include <linux/ww_mutex.h>

/* It is spinlock_t there, which needs no redirection. */
#ifndef CONFIG_PREEMPT_RT

void lock_with_fault(fine_spinlock_t *lock);
extern bool has_fault;

#undef DEFINE_SPINLOCK
#undef spin_lock_irqsave
#define DEFINE_SPINLOCK		DEFINE_FINE_SPINLOCK
#define spin_lock(lock)		(has_fault ? lock_with_fault(lock) : fine_spin_lock(lock))
#define spin_unlock		fine_spin_unlock
#define spin_lock_irqsave	fine_spin_lock_irqsave
#define spin_unlock_irqrestore	fine_spin_unlock_irqrestore

/* The planted fault shows in the count. Two CPUs that find it at once would each warn. */
#undef WARN_ON_ONCE
#define WARN_ON_ONCE(condition)	(has_fault ? !!(condition) : WARN_ON(condition))

#endif

#endif /* _FINELOCK_REDIRECT_H */
