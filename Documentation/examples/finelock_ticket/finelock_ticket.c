// SPDX-License-Identifier: GPL-2.0
/*
 * A lock of your own in the laboratory. Copy this folder, change the lock, and:
 *
 *   make run LOCK=Documentation/examples/finelock_ticket
 */

#include <finelock_lab.h>
#include <linux/atomic.h>
#include <linux/module.h>
#include <linux/preempt.h>

struct ticket_lock {
	atomic_t next;
	atomic_t serving;
};

static int ticket_write(void *memory, struct finelock_lab_turn *turn)
{
	struct ticket_lock *lock = memory;
	int ticket;

	guard(preempt)();
	ticket = atomic_fetch_inc_relaxed(&lock->next);
	/* Pairs with the release below. */
	atomic_cond_read_acquire(&lock->serving, VAL == ticket);

	finelock_lab_inside(turn);

	/* Pairs with the acquire above. */
	atomic_set_release(&lock->serving, ticket + 1);
	return 0;
}

static const struct finelock_lab_lock my_ticket = {
	.name = "my-ticket",
	.summary = "An example: take a number, and wait until it is called",
	.size = sizeof(struct ticket_lock),
	.flags = FINELOCK_LAB_FAIR,
	.write = ticket_write,
};
module_finelock_lab_lock(my_ticket);

MODULE_DESCRIPTION("finelock example: a lock for the laboratory");
MODULE_LICENSE("GPL");
