// SPDX-License-Identifier: GPL-2.0
/* As much of a kernel with 1024 CPUs as the loops reach. CPUs 0 and 1 run. */

#include <finelock.h>
#include <linux/context_tracking_state.h>
#include <linux/cpumask.h>
#include <linux/delay.h>
#include <linux/percpu.h>
#include <linux/slab.h>
#include <linux/smp.h>
#include <linux/topology.h>
#include <linux/tracepoint-defs.h>
#include <linux/workqueue.h>

#include "host.h"

#define CPUS		1024
#define AREA_BYTES	32768

unsigned int nr_cpu_ids = CPUS;
unsigned int __num_possible_cpus = CPUS;
struct cpumask __cpu_possible_mask, __cpu_online_mask;
unsigned long __per_cpu_offset[NR_CPUS];
kmem_buckets kmalloc_caches[NR_KMALLOC_TYPES];
struct workqueue_struct *system_highpri_wq;
struct tracepoint __tracepoint_contention_begin;

DEFINE_PER_CPU_CACHE_HOT(unsigned long, __preempt_count);
DEFINE_PER_CPU_CACHE_HOT(int, cpu_number);
DEFINE_PER_CPU_CACHE_HOT(unsigned long, this_cpu_off);
DEFINE_PER_CPU(unsigned long, __ref_stack_chk_guard);
DEFINE_PER_CPU(int, numa_node);
DEFINE_PER_CPU(struct context_tracking, context_tracking);

#ifdef CONFIG_PARAVIRT_XXL
/* For a visitor, which no interrupt reaches here. They may change no other register. */
void read_flags(void);
DEFINE_ASM_FUNC(read_flags, "pushf; pop %rax", .text);
void do_nothing(void);
DEFINE_ASM_FUNC(do_nothing, "", .text);
struct paravirt_patch_template pv_ops = {
	.irq.save_fl = __PV_IS_CALLEE_SAVE(read_flags),
	.irq.irq_disable = __PV_IS_CALLEE_SAVE(do_nothing),
	.irq.irq_enable = __PV_IS_CALLEE_SAVE(do_nothing),
};
#endif

/* The dynamic part of each area is a stack, which is enough for one lock at a time. */
extern char per_cpu_start[], per_cpu_end[];
static unsigned long per_cpu_used, per_cpu_blocks;

void kernel_boot(void)
{
	char *areas = host_realloc(NULL, CPUS * AREA_BYTES, PAGE_SIZE);

	for (unsigned int cpu = 0; cpu < CPUS; cpu++) {
		memcpy(areas + cpu * AREA_BYTES, per_cpu_start, per_cpu_end - per_cpu_start);
		__per_cpu_offset[cpu] = areas + cpu * AREA_BYTES - per_cpu_start;
		per_cpu(__preempt_count, cpu) = PREEMPT_NEED_RESCHED; /* The bit is inverted. */
		per_cpu(cpu_number, cpu) = cpu;
		per_cpu(this_cpu_off, cpu) = __per_cpu_offset[cpu];
		per_cpu(__finelock_hotplug, cpu) = cpu < 2 ? 0 : __FINELOCK_OFFLINE;
		atomic_set(&per_cpu(context_tracking, cpu).state, CT_RCU_WATCHING);
		__cpumask_set_cpu(cpu, &__cpu_possible_mask);
		__assign_bit(cpu, cpumask_bits(&__cpu_online_mask), cpu < 2);
	}
	host_boot(__per_cpu_offset);
}

void __percpu *pcpu_alloc_noprof(size_t size, size_t align, bool reserved, gfp_t gfp)
{
	unsigned long start = ALIGN(per_cpu_end - per_cpu_start + per_cpu_used, align);

	if (start + size > AREA_BYTES)
		return NULL;
	per_cpu_used = start + size - (per_cpu_end - per_cpu_start);
	per_cpu_blocks++;
	return (void __percpu *)((unsigned long)per_cpu_start + start);
}

void free_percpu(void __percpu *block)
{
	if (!--per_cpu_blocks)
		per_cpu_used = 0;
}

void *__kmalloc_cache_noprof(struct kmem_cache *cache, gfp_t flags, size_t size)
{
	return host_realloc(NULL, size, 1);
}

void *__kvmalloc_node_noprof(DECL_KMALLOC_PARAMS(size, buckets, token), unsigned long align,
			     gfp_t flags, int node)
{
	return host_realloc(NULL, size, align);
}

void kfree(const void *block)
{
	host_free(block);
}

void kvfree(const void *block) __alias(kfree);

void *rust_helper_krealloc_node_align(const void *old, size_t size, unsigned long align)
{
	return host_realloc(old, size, align);
}

void *rust_helper_kvrealloc_node_align(const void *old, size_t size, unsigned long align)
	__alias(rust_helper_krealloc_node_align);

long si_mem_available(void)
{
	return SZ_4G / PAGE_SIZE;
}

bool rust_helper_IS_ERR(const void *pointer)
{
	return IS_ERR(pointer);
}

void *rust_helper_ERR_PTR(long error)
{
	return ERR_PTR(error);
}

long rust_helper_PTR_ERR(const void *pointer)
{
	return PTR_ERR(pointer);
}

bool rust_helper_cpumask_test_cpu(int cpu, const struct cpumask *mask)
{
	return cpumask_test_cpu(cpu, mask);
}

void rust_helper_might_resched(void)
{
}

ktime_t ktime_get(void)
{
	return host_ns();
}

u64 ktime_get_mono_fast_ns(void)
{
	return host_ns();
}

/* Its argument is in units of 2^-32 s. */
void __const_udelay(unsigned long xloops)
{
	long long until = host_ns() + (xloops * NSEC_PER_SEC >> 32);

	while (host_ns() < until)
		cpu_relax();
}

int _printk(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	host_log(printk_skip_level(format), arguments);
	va_end(arguments);
	return 0;
}

/* So a visit here costs a system call more than in a kernel. */
int smp_call_function_single_async(int cpu, call_single_data_t *call)
{
	host_fence_all_cpus();
	call->func(call->info);
	return 0;
}

static void run_work(void *argument)
{
	struct work_struct *work = argument;

	work->func(work);
}

bool queue_work_on(int cpu, struct workqueue_struct *queue, struct work_struct *work)
{
	atomic_long_set(&work->data, cpu);
	host_start(cpu, run_work, work);
	return true;
}

bool flush_work(struct work_struct *work)
{
	host_join(atomic_long_read(&work->data));
	return true;
}
