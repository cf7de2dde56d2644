// SPDX-License-Identifier: GPL-2.0
/* The kernel's generic ticket lock. */

#include "variants.h"

#define __no_arch_spinlock_redefine
#include "ticket_spinlock.h"

static void enter(arch_spinlock_t *lock, struct finelock_lab_turn *turn, int unused)
{
	ticket_spin_lock(lock);
	finelock_lab_inside(turn);
	ticket_spin_unlock(lock);
}

OPERATION(write, enter, 0)
MODULE_VARIANTS(VARIANT("kernel-ticket", arch_spinlock_t, write, .flags = FINELOCK_LAB_FAIR));
