/* SPDX-License-Identifier: GPL-2.0 */
/* Between host.c, which sees libc's headers, and stand_ins.c, which sees the kernel's. */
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

/* Makes the caller CPU 0. Each thread has its CPU's entry of @offsets in %gs. */
void host_boot(const unsigned long *offsets);

#endif /* _FINELOCK_BENCH_HOST_H */
