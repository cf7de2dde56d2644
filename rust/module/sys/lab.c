// SPDX-License-Identifier: GPL-2.0
/*
 * The macros and inline functions that the laboratory needs and the Rust
 * bindings lack.
 */

#include <finelock_lab.h>
#include <linux/freezer.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/ratelimit.h>
#include <linux/sched.h>
#include <linux/sched/clock.h>
#include <linux/sched/signal.h>
#include <linux/semaphore.h>
#include <linux/spinlock.h>
#include <linux/utsname.h>

#ifdef CONFIG_X86
#include <asm/cpuid/api.h>
#include <asm/hypervisor.h>
#include <asm/kvm_para.h>
#endif

u64 finelock_cpu_clock(void);
u64 finelock_thread_cpu_time(void);
s64 finelock_thread_delay(void);
void finelock_move_here(struct task_struct *task);
bool finelock_is_interrupted(void);
void finelock_sema_init(struct semaphore *sem, int permits);
void finelock_reschedule(void);
void finelock_bh_disable(void);
void finelock_bh_enable(void);
void finelock_with_timer(u64 pause_ns, void (*call)(void *closure), void *handler, void *body);
const char *finelock_module_version(void);
const char *finelock_kernel_release(void);
const char *finelock_spinlock_variant(void);
void finelock_log_refusal(const char *text, int length);
bool finelock_is_in_module(const void *address, const struct module *module);
void finelock_watch_modules(bool watches);

/* Not local_clock(), which on an unstable clock runs a cmpxchg: a fence. */
u64 finelock_cpu_clock(void)
{
	return sched_clock();
}

u64 finelock_thread_cpu_time(void)
{
	/* task_sched_runtime() is not exported; this too settles the account. */
	if (preemptible())
		schedule();
	return READ_ONCE(current->se.sum_exec_runtime);
}

s64 finelock_thread_delay(void)
{
#ifdef CONFIG_SCHED_INFO
	return READ_ONCE(current->sched_info.run_delay);
#else
	return -ENODATA;
#endif
}

void finelock_move_here(struct task_struct *task)
{
	/* It fails only if this CPU goes offline, and then the task stays put. */
	set_cpus_allowed_ptr(task, cpumask_of(raw_smp_processor_id()));
}

/*
 * signal_pending() is also true for job control, the cgroup freezer, a tracer,
 * and the signals that a shell catches in the normal course of things. Those
 * can wait. A system that suspends cannot.
 */
bool finelock_is_interrupted(void)
{
	sigset_t pending;

	if (!signal_pending(current))
		return false;
	if (freezing(current))
		return true;

	guard(spinlock_irq)(&current->sighand->siglock);
	sigorsets(&pending, &current->pending.signal, &current->signal->shared_pending.signal);
	sigandnsets(&pending, &pending, &current->blocked);
	sigdelsetmask(&pending, SIG_KERNEL_STOP_MASK | SIG_KERNEL_IGNORE_MASK);
	return !sigisemptyset(&pending);
}

void finelock_sema_init(struct semaphore *sem, int permits)
{
	sema_init(sem, permits);
}

void finelock_reschedule(void)
{
	cond_resched();
}

void finelock_bh_disable(void)
{
	local_bh_disable();
}

void finelock_bh_enable(void)
{
	local_bh_enable();
}

/* The kernel crate has no timer that lives on the stack. */
struct rival_timer {
	struct hrtimer timer;
	u64 pause_ns;
	void (*call)(void *closure);
	void *handler;
};

static enum hrtimer_restart rival_timer_fired(struct hrtimer *timer)
{
	struct rival_timer *rival = container_of(timer, struct rival_timer, timer);
	ktime_t began = ktime_get(), now;

	rival->call(rival->handler);
	/* However long an entry takes, tasks get at least half of the CPU. */
	now = ktime_get();
	hrtimer_set_expires(timer, now + max_t(u64, rival->pause_ns, now - began));
	return HRTIMER_RESTART;
}

void finelock_with_timer(u64 pause_ns, void (*call)(void *closure), void *handler, void *body)
{
	struct rival_timer rival = { .pause_ns = pause_ns, .call = call, .handler = handler };
	/* Without RT either is a hard interrupt, but lockdep allows spinlock_t only in the second. */
	enum hrtimer_mode mode = IS_ENABLED(CONFIG_PREEMPT_RT) ? HRTIMER_MODE_REL_PINNED_HARD :
								 HRTIMER_MODE_REL_PINNED;

	hrtimer_setup_on_stack(&rival.timer, rival_timer_fired, CLOCK_MONOTONIC, mode);
	hrtimer_start(&rival.timer, pause_ns, mode);
	call(body);
	hrtimer_cancel(&rival.timer);
	destroy_hrtimer_on_stack(&rival.timer);
}

const char *finelock_module_version(void)
{
	return FINELOCK_VERSION;
}

const char *finelock_kernel_release(void)
{
	return init_utsname()->release;
}

#if defined(CONFIG_X86) && defined(CONFIG_PARAVIRT)
/* virt_spin_lock_key is not exported, so this follows the code that sets it. */
static const char *queued_spinlock_variant(void)
{
	if (!boot_cpu_has(X86_FEATURE_HYPERVISOR))
		return "queued";
#ifdef CONFIG_PARAVIRT_SPINLOCKS
	/* Until a hypervisor fills them in, both hooks are the same empty one. */
	if ((void *)pv_ops_lock.wait != (void *)pv_ops_lock.kick)
		return "paravirtual";
	if (hypervisor_is_type(X86_HYPER_XEN_PV) || hypervisor_is_type(X86_HYPER_XEN_HVM))
		return "queued";
	if (hypervisor_is_type(X86_HYPER_KVM)) {
		u32 leaf = cpuid_base_hypervisor(KVM_SIGNATURE, 0) | KVM_CPUID_FEATURES;

		if (cpuid_edx(leaf) & BIT(KVM_HINTS_REALTIME) || num_possible_cpus() == 1 ||
		    cpuid_eax(leaf) & BIT(KVM_FEATURE_PV_UNHALT))
			return "queued";
	}
#endif
	return "test-and-set";
}
#else
static const char *queued_spinlock_variant(void)
{
	return "queued";
}
#endif

const char *finelock_spinlock_variant(void)
{
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		return "rt-mutex";
	if (!IS_ENABLED(CONFIG_SMP))
		return "uniprocessor";
	if (!IS_ENABLED(CONFIG_QUEUED_SPINLOCKS))
		return "architecture";
	return queued_spinlock_variant();
}

void finelock_log_refusal(const char *text, int length)
{
	pr_info_ratelimited("finelock: refused: %.*s", length, text);
}

bool finelock_is_in_module(const void *address, const struct module *module)
{
	return within_module((unsigned long)address, module);
}

/* Defined in lab/registry.rs. */
void finelock_lab_forget(const struct module *module);

/* This comes after the module's own exit, and before its memory is freed. */
static int on_module(struct notifier_block *block, unsigned long state, void *module)
{
	if (state == MODULE_STATE_GOING)
		finelock_lab_forget(module);
	return NOTIFY_OK;
}

void finelock_watch_modules(bool watches)
{
	static struct notifier_block block = { .notifier_call = on_module };

	if (watches)
		register_module_notifier(&block);
	else
		unregister_module_notifier(&block);
}

EXPORT_SYMBOL_GPL(finelock_lab_register);
EXPORT_SYMBOL_GPL(finelock_lab_unregister);
