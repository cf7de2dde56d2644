/* SPDX-License-Identifier: GPL-2.0 */
/* x86 includes this after its own bit operations, and before anything calls them. */
#ifndef _FINELOCK_CHECK_BITOPS_H
#define _FINELOCK_CHECK_BITOPS_H

#define __check_bit(op, order, nr, addr, mask) \
	(!!(__check_op(op, order, (addr) + BIT_WORD(nr), mask) & BIT_MASK(nr)))
#define __check_set(order, nr, addr)	__check_bit(__check_or, order, nr, addr, BIT_MASK(nr))
#define __check_clear(order, nr, addr)	__check_bit(__check_and, order, nr, addr, ~BIT_MASK(nr))
#define __check_change(order, nr, addr)	__check_bit(__check_xor, order, nr, addr, BIT_MASK(nr))

#define arch_set_bit(nr, addr)			((void)__check_set(__check_posted, nr, addr))
#define arch_clear_bit(nr, addr)		((void)__check_clear(__check_posted, nr, addr))
#define arch_change_bit(nr, addr)		((void)__check_change(__check_posted, nr, addr))
#define arch_test_and_set_bit(nr, addr)		__check_set(__check_full, nr, addr)
#define arch_test_and_clear_bit(nr, addr)	__check_clear(__check_full, nr, addr)
#define arch_test_and_change_bit(nr, addr)	__check_change(__check_full, nr, addr)
#define arch_test_and_set_bit_lock(nr, addr)	__check_set(__check_acquire, nr, addr)
#define arch_clear_bit_unlock(nr, addr)		((void)__check_clear(__check_release, nr, addr))

#define arch___clear_bit_unlock(nr, addr) \
	__check_write(__check_release, (addr) + BIT_WORD(nr), (addr)[BIT_WORD(nr)] & ~BIT_MASK(nr))
#define arch_test_bit_acquire(nr, addr) \
	(!!(__check_read(__check_acquire, (addr) + BIT_WORD(nr)) & BIT_MASK(nr)))

/* x86 has this in assembly, whose load would be taken for an acquire. */
#define arch_test_bit generic_test_bit

#include_next <asm-generic/bitops/instrumented-atomic.h>

#endif /* _FINELOCK_CHECK_BITOPS_H */
