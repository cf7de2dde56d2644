// SPDX-License-Identifier: GPL-2.0
/* What the stand-ins for the kernel need of libc: memory, a clock, a log and two threads. */

#define _GNU_SOURCE
#include <asm/prctl.h>
#include <err.h>
#include <linux/membarrier.h>
#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "host.h"

static struct cpu {
	int core;
	unsigned long offset;
	pthread_t thread;
	void (*body)(void *argument);
	void *argument;
} cpus[2];

FROM_KERNEL void *host_realloc(const void *old, unsigned long size, unsigned long align)
{
	size_t kept = old ? malloc_usable_size((void *)old) : 0;
	void *block;

	while (align < 8 || (align < size && align < 4096))
		align *= 2;
	if (posix_memalign(&block, align, size))
		return NULL;
	memset(block, 0, size);
	if (old)
		memcpy(block, old, kept < size ? kept : size);
	host_free(old);
	return block;
}

FROM_KERNEL void host_free(const void *block)
{
	free((void *)block);
}

FROM_KERNEL long long host_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

FROM_KERNEL void host_log(const char *format, va_list arguments)
{
	vprintf(format, arguments);
}

FROM_KERNEL int host_snprintf(char *text, size_t size, const char *format, ...)
{
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vsnprintf(text, size, format, arguments);
	va_end(arguments);
	return length;
}

FROM_KERNEL void host_fence_all_cpus(void)
{
	if (syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0))
		err(1, "membarrier");
}

static void become(struct cpu *cpu)
{
	if (syscall(SYS_arch_prctl, ARCH_SET_GS, cpu->offset))
		err(1, "setting the GS base");
}

static void *run_cpu(void *argument)
{
	struct cpu *cpu = argument;

	become(cpu);
	cpu->body(cpu->argument);
	return NULL;
}

FROM_KERNEL void host_start(unsigned int nth, void (*body)(void *), void *argument)
{
	struct cpu *cpu = &cpus[nth];
	pthread_attr_t attributes;
	cpu_set_t core;

	cpu->body = body;
	cpu->argument = argument;
	CPU_ZERO(&core);
	CPU_SET(cpu->core, &core);
	if (pthread_attr_init(&attributes) ||
	    pthread_attr_setaffinity_np(&attributes, sizeof(core), &core) ||
	    pthread_create(&cpu->thread, &attributes, run_cpu, cpu))
		errx(1, "no thread could start on core %d", cpu->core);
	pthread_attr_destroy(&attributes);
}

FROM_KERNEL void host_join(unsigned int nth)
{
	pthread_join(cpus[nth].thread, NULL);
}

/* The first two that this process may use, so taskset chooses them. */
static void choose_cores(void)
{
	cpu_set_t allowed;
	int found = 0;

	if (sched_getaffinity(0, sizeof(allowed), &allowed))
		err(1, "sched_getaffinity");
	for (int core = 0; core < CPU_SETSIZE && found < 2; core++)
		if (CPU_ISSET(core, &allowed))
			cpus[found++].core = core;
	if (found < 2)
		errx(1, "it needs two cores");
}

FROM_KERNEL void host_boot(const unsigned long *offsets)
{
	if (syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0))
		err(1, "membarrier");
	choose_cores();
	cpus[0].offset = offsets[0];
	cpus[1].offset = offsets[1];
	become(&cpus[0]);
}
