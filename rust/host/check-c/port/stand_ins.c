// SPDX-License-Identifier: GPL-2.0
/*
 * The laboratory, the CPUs and the allocators, as a lock needs them in the checker.
 * The checker calls the functions named check_*(), and link.lds gives the kernel's
 * names to the others. A lock that uses what no file here defines is reported as
 * not checked.
 */

#include <finelock_lab.h>
#include <linux/cpumask.h>
#include <linux/moduleparam.h>
#include <linux/percpu.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/smp.h>
#include <linux/wait_bit.h>
#include "stand_ins.h"

/* src/memory.rs has the same map. Each CPU has a window, at its per-CPU offset. */
#define WINDOW(cpu)	(((cpu) + 1UL) << 32)
#define LOCK		((void *)0x10000000)
#define PER_CPU_HEAP	0x20000000
#define HEAP		0x40000000

#define MOST_CPUS	4

unsigned long __per_cpu_offset[NR_CPUS];
unsigned int nr_cpu_ids, nr_node_ids = 2;
struct cpumask __cpu_possible_mask, __cpu_online_mask;
atomic_t __num_online_cpus;
unsigned int __num_possible_cpus;
kmem_buckets kmalloc_caches[NR_KMALLOC_TYPES];

DEFINE_PER_CPU_CACHE_HOT(unsigned long, this_cpu_off);
DEFINE_PER_CPU_CACHE_HOT(int, cpu_number);
DEFINE_PER_CPU_CACHE_HOT(typeof(__preempt_count), __preempt_count);
DEFINE_PER_CPU_CACHE_HOT(struct task_struct *, current_task);
DEFINE_PER_CPU(int, numa_node);

static DEFINE_PER_CPU(unsigned long, heap_used);
static unsigned long per_cpu_heap_used;
static struct task_struct tasks[MOST_CPUS];

static const struct finelock_lab_lock *locks[1024], *chosen;
static unsigned int nr_locks;

extern char __per_cpu_start[], __per_cpu_end[];
extern const struct kernel_param __start___param[], __stop___param[];

long stand_in_nothing(void)
{
	return 0;
}

void stand_in_bh_enable(unsigned long ip, unsigned int count)
{
	preempt_count_sub(count);
}

void stand_in_warn(void)
{
	__builtin_trap();
}

void *stand_in_memcpy(void *to, const void *from, size_t size)
{
	size_t at = 0;

	for (; at + sizeof(long) <= size; at += sizeof(long))
		*(long *)(to + at) = *(const long *)(from + at);
	for (; at < size; at++)
		*(char *)(to + at) = *(const char *)(from + at);
	return to;
}

void *stand_in_memset(void *to, int byte, size_t size)
{
	size_t at = 0;

	for (; at + sizeof(long) <= size; at += sizeof(long))
		*(long *)(to + at) = (u8)byte * (~0UL / 0xff);
	for (; at < size; at++)
		*(char *)(to + at) = byte;
	return to;
}

int stand_in_strcmp(const char *a, const char *b)
{
	for (; *a && *a == *b; b++)
		a++;
	return (u8)*a - (u8)*b;
}

/* Memory is never used again, so it is all zeroes. Each CPU has its own, so no two race here. */
void *stand_in_kmalloc(size_t size)
{
	unsigned long align = size > 1 ? 1UL << fls64(min(size, PAGE_SIZE) - 1) : 1;
	unsigned long start = ALIGN(this_cpu_read(heap_used), max(align, ARCH_KMALLOC_MINALIGN));

	this_cpu_write(heap_used, start + size);
	return (void *)(WINDOW(raw_smp_processor_id()) + HEAP + start);
}

void *stand_in_kmalloc_cache(struct kmem_cache *cache, gfp_t flags, size_t size)
{
	return stand_in_kmalloc(size);
}

void *stand_in_kmalloc_cache_node(struct kmem_cache *cache, gfp_t flags, int node, size_t size)
{
	return stand_in_kmalloc(size);
}

unsigned long stand_in_alloc_percpu(size_t size, size_t align)
{
	unsigned long start = ALIGN(per_cpu_heap_used, align);

	per_cpu_heap_used = start + size;
	return PER_CPU_HEAP + start;
}

int finelock_lab_register(const struct finelock_lab_lock *lock)
{
	if (nr_locks == ARRAY_SIZE(locks) || !lock->name || !lock->write)
		return -EINVAL;
	locks[nr_locks++] = lock;
	return 0;
}

void check_boot(unsigned int cpus)
{
	nr_cpu_ids = cpus;
	__num_possible_cpus = cpus;
	atomic_set(&__num_online_cpus, cpus);
	__cpu_possible_mask.bits[0] = BIT(cpus) - 1;
	__cpu_online_mask = __cpu_possible_mask;
	for (unsigned int cpu = 0; cpu < cpus; cpu++) {
		__per_cpu_offset[cpu] = WINDOW(cpu);
		stand_in_memcpy(RELOC_HIDE(&__per_cpu_start[0], WINDOW(cpu)), __per_cpu_start,
				__per_cpu_end - __per_cpu_start);
		per_cpu(this_cpu_off, cpu) = WINDOW(cpu);
		per_cpu(cpu_number, cpu) = cpu;
		per_cpu(numa_node, cpu) = cpu / 2;
		per_cpu(__preempt_count, cpu) = PREEMPT_ENABLED;
		per_cpu(current_task, cpu) = &tasks[cpu];
		tasks[cpu].thread_info.cpu = cpu;
		tasks[cpu].pid = cpu + 1;
		tasks[cpu].prio = DEFAULT_PRIO;
		tasks[cpu].on_cpu = 1;
		refcount_set(&tasks[cpu].usage, 1);
		/* A signal, once one is pending, is fatal. */
		sigaddset(&tasks[cpu].pending.signal, SIGKILL);
	}
	wait_bit_init();
}

/* The checker has parsed the value. These say how many bytes of it a parameter takes. */
const struct kernel_param_ops param_of_1, param_of_2, param_of_4, param_of_8, param_ops_charp;

/* Return: 0 if the parameter is set or is none of ours, or -EINVAL for a type that we lack. */
int check_set_parameter(const char *name, unsigned long text, long number, bool is_number)
{
	const struct kernel_param_ops *sizes[] = {
		&param_of_1, &param_of_2, &param_of_4, &param_of_8
	};

	for (const struct kernel_param *it = __start___param; it < __stop___param; it++) {
		if (stand_in_strcmp(it->name, name))
			continue;
		if (it->ops == &param_ops_charp)
			return !stand_in_memcpy(it->arg, &text, sizeof(text));
		for (int i = 0; is_number && i < ARRAY_SIZE(sizes); i++)
			if (it->ops == sizes[i])
				return !stand_in_memcpy(it->arg, &number, 1 << i);
		return -EINVAL;
	}
	return 0;
}

/* Return: the words that src/kernel.rs reads, or NULL after the last lock. */
const unsigned long *check_describe(unsigned int index)
{
	static unsigned long words[6];

	if (index >= nr_locks)
		return NULL;
	words[0] = (unsigned long)locks[index]->name;
	words[1] = locks[index]->size;
	words[2] = locks[index]->max_threads;
	words[3] = !!(locks[index]->flags & FINELOCK_LAB_FAIR);
	words[4] = !!locks[index]->read;
	words[5] = (unsigned long)locks[index]->write;
	return words;
}

int check_init(unsigned int index)
{
	static const unsigned int cpus[MOST_CPUS] = { 0, 1, 2, 3 };
	const struct finelock_lab_run run = { .cpus = cpus, .threads = nr_cpu_ids };

	chosen = locks[index];
	check_locks_are_fair = chosen->flags & FINELOCK_LAB_FAIR;
	return chosen->init ? chosen->init(LOCK, &run) : 0;
}

static void inside(struct finelock_lab_turn *turn)
{
	__check_hypercall(__check_inside, 0, 0, 0);
}

int check_enter(unsigned int thread, bool reads)
{
	struct finelock_lab_turn turn = { .thread = thread, .inside = inside };
	int result = reads ? chosen->read(LOCK, &turn) : chosen->write(LOCK, &turn);

	check_handle_events();
	return result;
}
