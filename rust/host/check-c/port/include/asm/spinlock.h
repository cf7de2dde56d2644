/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_SPINLOCK_H
#define _FINELOCK_CHECK_SPINLOCK_H

#include_next <asm/spinlock.h>

/* locks.c defines these. */
void check_lock(int *word);
bool check_trylock(int *word);
void check_unlock(int *word);

#undef arch_spin_lock
#undef arch_spin_trylock
#undef arch_spin_unlock
#undef arch_spin_is_contended

#define arch_spin_lock(lock)		check_lock(&(lock)->val.counter)
#define arch_spin_trylock(lock)		check_trylock(&(lock)->val.counter)
#define arch_spin_unlock(lock)		check_unlock(&(lock)->val.counter)
#define arch_spin_is_contended(lock)	((void)(lock), __check_whether("spin_is_contended()"))

#endif /* _FINELOCK_CHECK_SPINLOCK_H */
