/* SPDX-License-Identifier: GPL-2.0 */
/* Between main.c, which sees libc's headers, and stand_ins.c, which sees the kernel's. */
#ifndef _FINELOCK_BENCH_HOST_H
#define _FINELOCK_BENCH_HOST_H

/* The kernel keeps its stack aligned to 8 bytes, and libc needs 16. */
#define FROM_KERNEL __attribute__((force_align_arg_pointer))

/* As realloc(), but aligned as kmalloc() aligns, and new memory is zeroed. */
void *host_realloc(const void *old, unsigned long size, unsigned long align);
void host_free(const void *block);
long long host_ns(void);
void host_log(const char *format, __builtin_va_list arguments);
void host_fence_all_cpus(void);

/* Runs @body in a thread of its own on @cpu, which is 0 or 1, until host_join(). */
void host_start(unsigned int cpu, void (*body)(void *), void *argument);
void host_join(unsigned int cpu);

/* Sets the CPUs up. After it, %gs must hold __per_cpu_offset[] of a thread's CPU. */
void kernel_boot(void);

#endif /* _FINELOCK_BENCH_HOST_H */
