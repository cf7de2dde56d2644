/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_HELPER_H
#define _FINELOCK_HELPER_H

#include <linux/export.h>

/* Defines a function that only Rust calls, here and in dependent modules. */
#define HELPER(type, name, ...)		\
	type name(__VA_ARGS__);		\
	EXPORT_SYMBOL_GPL(name);	\
	type name(__VA_ARGS__)

#endif /* _FINELOCK_HELPER_H */
