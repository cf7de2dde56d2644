// SPDX-License-Identifier: GPL-2.0
/*
 * Runs the object code of finelock.ko, finelock_cost.ko and the kernel's spinlock
 * in a process. A lock's path has no privileged instruction, so real cores can
 * time it where no real kernel can be booted.
 *
 * Usage: bench-kernel ROUNDS RACES ONLY, as the parameters of finelock_cost.ko.
 */

#define _GNU_SOURCE
#include <asm/prctl.h>
#include <err.h>
#include <linux/membarrier.h>
#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "host.h"

int cost_run(unsigned int rounds, bool races, const char *only);
extern unsigned long __per_cpu_offset[];

/* objtool's lists, which link.lds gathers. */
extern uint8_t *mcount_start[], *mcount_end[];
extern int32_t returns_start[], returns_end[], static_calls_start[], static_calls_end[];
extern uint8_t __executable_start[], etext[], __SCT__queued_spin_unlock[];

static struct cpu {
	int core;
	pthread_t thread;
	void (*body)(void *argument);
	void *argument;
} cpus[2];

FROM_KERNEL void unreached(void)
{
	errx(1, "the code at %p took a path that has no stand-in", __builtin_return_address(0));
}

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
	if (syscall(SYS_arch_prctl, ARCH_SET_GS, __per_cpu_offset[cpu - cpus]))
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

static uint8_t *relative(void *field)
{
	int32_t offset;

	memcpy(&offset, field, sizeof(offset));
	return (uint8_t *)field + offset;
}

/* What a kernel does at boot on bare metal with no mitigations, where a call is cheapest. */
static void patch(void)
{
	static const uint8_t nop[] = { 0x0f, 0x1f, 0x44, 0x00, 0x00 };
	static const uint8_t ret[] = { 0xc3, 0xcc, 0xcc, 0xcc, 0xcc };
	static const uint8_t store_zero[] = { 0x3e, 0x3e, 0xc6, 0x07, 0x00 };

	if (mprotect(__executable_start, etext - __executable_start,
		     PROT_READ | PROT_WRITE | PROT_EXEC))
		err(1, "making the code writable");
	for (uint8_t **site = mcount_start; site < mcount_end; site++)
		memcpy(*site, nop, sizeof(nop));
	for (int32_t *site = returns_start; site < returns_end; site++)
		if (*relative(site) == 0xe9)
			memcpy(relative(site), ret, sizeof(ret));
	for (int32_t *site = static_calls_start; site < static_calls_end; site += 2)
		if (relative(relative(site) + 1) + 4 == __SCT__queued_spin_unlock)
			memcpy(relative(site), store_zero, sizeof(store_zero));
}

int main(int argc, char **argv)
{
	int error;

	if (argc != 4)
		errx(2, "usage: bench-kernel ROUNDS RACES ONLY");
	if (syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0))
		err(1, "membarrier");
	choose_cores();
	patch();
	kernel_boot();
	become(&cpus[0]);
	error = cost_run(atoi(argv[1]), atoi(argv[2]), argv[3]);
	if (error)
		errx(1, "the loops failed: %s", strerror(-error));
	return 0;
}

/* Only the sites that patch() leaves come to these. A stray unlock stops the run. */
asm(".text\n"
	".globl __x86_return_thunk\n __x86_return_thunk: ret\n"
	".globl __SCT__queued_spin_unlock\n __SCT__queued_spin_unlock: jmp unreached\n"
	".irp reg, rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15\n"
	".globl __x86_indirect_thunk_\\reg\n __x86_indirect_thunk_\\reg: jmp *%\\reg\n"
	".endr\n");
