// SPDX-License-Identifier: GPL-2.0
/* The kernel's MCS lock, with its node on the stack. */

#include "variants.h"
#include "mcs_spinlock.h"

struct queue {
	struct mcs_spinlock *tail;
};

static void enter(struct queue *lock, struct finelock_lab_turn *turn, int unused)
{
	struct mcs_spinlock node;

	mcs_spin_lock(&lock->tail, &node);
	finelock_lab_inside(turn);
	mcs_spin_unlock(&lock->tail, &node);
}

OPERATION(write, enter, 0)
MODULE_VARIANTS(VARIANT("kernel-mcs", struct queue, write, .flags = FINELOCK_LAB_FAIR));
