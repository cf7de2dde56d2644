/* SPDX-License-Identifier: GPL-2.0 */
/* Registers several variants of one lock from one module. */
#ifndef _FINELOCK_VARIANTS_H
#define _FINELOCK_VARIANTS_H

#include <finelock_lab.h>
#include <linux/atomic.h>
#include <linux/module.h>
#include <linux/preempt.h>
#include <linux/processor.h>

/* Defines the operation @name, which is @function with the constant @variant. */
#define OPERATION(name, function, variant)				\
	static int name(void *lock, struct finelock_lab_turn *turn)	\
	{								\
		guard(preempt)();					\
		function(lock, turn, variant);				\
		return 0;						\
	}

#define VARIANT(text, type, operation, ...) \
	{ .name = text, .size = sizeof(type), .write = operation, __VA_ARGS__ }

static inline void unregister_variants(const struct finelock_lab_lock *locks, int count)
{
	while (count--)
		finelock_lab_unregister(&locks[count]);
}

static inline int register_variants(const struct finelock_lab_lock *locks, int count)
{
	for (int i = 0; i < count; i++) {
		int error = finelock_lab_register(&locks[i]);

		if (error) {
			unregister_variants(locks, i);
			return error;
		}
	}
	return 0;
}

#define MODULE_VARIANTS(...)							\
	static const struct finelock_lab_lock variants[] = { __VA_ARGS__ };	\
	static int __init add_variants(void)					\
	{									\
		return register_variants(variants, ARRAY_SIZE(variants));	\
	}									\
	static void __exit remove_variants(void)				\
	{									\
		unregister_variants(variants, ARRAY_SIZE(variants));		\
	}									\
	module_init(add_variants);						\
	module_exit(remove_variants);						\
	MODULE_DESCRIPTION("finelock selftest: locks for the model checker");	\
	MODULE_LICENSE("GPL")

#endif /* _FINELOCK_VARIANTS_H */
