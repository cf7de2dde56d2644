// SPDX-License-Identifier: GPL-2.0
/* A fault for locktorture to find, and the one function that it needs of a kernel built for it. */

#include "redirect.h"

#ifndef CONFIG_PREEMPT_RT
bool has_fault;
module_param(has_fault, bool, 0444);
MODULE_PARM_DESC(has_fault, "Whether a waiter for spin_lock enters without an attempt");

void lock_with_fault(fine_spinlock_t *lock)
{
	if (fine_spin_trylock(lock))
		return;
	preempt_disable();
	spin_acquire(&lock->dep_map, 0, 0, _THIS_IP_);
	smp_cond_load_acquire(&lock->owner, VAL != U16_MAX);
	WRITE_ONCE(lock->owner, U16_MAX);
}
#endif

#if !IS_ENABLED(CONFIG_RCU_TORTURE_TEST) && !IS_ENABLED(CONFIG_LOCK_TORTURE_TEST)
long torture_sched_setaffinity(pid_t pid, const struct cpumask *cpus, bool warns);
long torture_sched_setaffinity(pid_t pid, const struct cpumask *cpus, bool warns)
{
	WARN_ONCE(warns, "bind_readers and bind_writers need CONFIG_LOCK_TORTURE_TEST");
	return -EOPNOTSUPP;
}
#endif
