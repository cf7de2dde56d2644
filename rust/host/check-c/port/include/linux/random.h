/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_RANDOM_H
#define _FINELOCK_CHECK_RANDOM_H

#include_next <linux/random.h>

/* For a constant the kernel draws until it likes the number, which a search need never allow. */
#define get_random_u32_below(ceiling)	__get_random_u32_below(ceiling)
#define get_random_u32_inclusive(least, most) ({		\
	u32 __least = (least);					\
								\
	__least + __get_random_u32_below((most) - __least + 1);	\
})

#endif /* _FINELOCK_CHECK_RANDOM_H */
