// SPDX-License-Identifier: GPL-2.0
/*
 * Runs the object code of finelock.ko, finelock_cost.ko and the kernel's spinlock
 * in a process. A lock's path has no privileged instruction, so real cores can
 * time it where no real kernel can be booted.
 *
 * Usage: bench-kernel ROUNDS RACES ONLY, as the parameters of finelock_cost.ko.
 */

#include <err.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "host.h"

int cost_run(unsigned int rounds, bool races, const char *only);

/* stand_ins.c: sets the CPUs up, and makes the caller CPU 0. */
void kernel_boot(void);

/* objtool's lists, which link.lds gathers. */
extern uint8_t *mcount_start[], *mcount_end[];
extern int32_t returns_start[], returns_end[], static_calls_start[], static_calls_end[];
extern uint8_t __executable_start[], etext[], __SCT__queued_spin_unlock[];

FROM_KERNEL void unreached(void)
{
	errx(1, "the code at %p took a path that has no stand-in", __builtin_return_address(0));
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
	patch();
	kernel_boot();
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
