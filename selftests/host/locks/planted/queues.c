// SPDX-License-Identifier: GPL-2.0
/* Queue locks, with nodes on the stack and nodes of each CPU, sound and with planted bugs. */

#include <linux/percpu.h>
#include "variants.h"

enum bug { SOUND, NO_WAIT, NO_CHECK, UNPUBLISHED, KEEPS_NODE };

struct waiter {
	struct waiter *next;
	int must_wait;
};

struct queue {
	struct waiter *tail;
};

static __always_inline void mcs(struct queue *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	struct waiter me = { .must_wait = 1 }, *ahead, *behind;

	ahead = bug == UNPUBLISHED ? xchg_acquire(&lock->tail, &me) : xchg(&lock->tail, &me);
	if (ahead) {
		WRITE_ONCE(ahead->next, &me);
		/* Pairs with the hand-over below. */
		smp_cond_load_acquire(&me.must_wait, !VAL);
	}
	finelock_lab_inside(turn);
	if (cmpxchg_release(&lock->tail, &me, NULL) == &me)
		return;
	behind = smp_cond_load_relaxed(&me.next, VAL || bug == NO_WAIT || bug == NO_CHECK);
	if (!behind && bug == NO_WAIT)
		return;
	/* Pairs with the acquire above. */
	smp_store_release(&behind->must_wait, 0);
}

static DEFINE_PER_CPU(struct waiter, nodes);
static DEFINE_PER_CPU(struct waiter *, my_node);
static struct waiter spare;

static int clh_init(void *lock, const struct finelock_lab_run *run)
{
	int cpu;

	for_each_possible_cpu(cpu)
		per_cpu(my_node, cpu) = per_cpu_ptr(&nodes, cpu);
	spare.must_wait = 0;
	((struct queue *)lock)->tail = &spare;
	return 0;
}

static __always_inline void clh(struct queue *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	struct waiter *me = this_cpu_read(my_node), *ahead;

	WRITE_ONCE(me->must_wait, 1);
	ahead = xchg(&lock->tail, me);
	/* Pairs with the release below. */
	smp_cond_load_acquire(&ahead->must_wait, !VAL);
	finelock_lab_inside(turn);
	/* Pairs with the acquire above. */
	smp_store_release(&me->must_wait, 0);
	if (bug != KEEPS_NODE)
		this_cpu_write(my_node, ahead);
}

OPERATION(mcs_sound, mcs, SOUND)
OPERATION(mcs_no_wait, mcs, NO_WAIT)
OPERATION(mcs_no_check, mcs, NO_CHECK)
OPERATION(mcs_unpublished, mcs, UNPUBLISHED)
OPERATION(clh_sound, clh, SOUND)
OPERATION(clh_keeps_node, clh, KEEPS_NODE)

MODULE_VARIANTS(VARIANT("stack-mcs", struct queue, mcs_sound, .flags = FINELOCK_LAB_FAIR),
		VARIANT("mcs-lost-hand-over", struct queue, mcs_no_wait),
		VARIANT("mcs-null-successor", struct queue, mcs_no_check),
		VARIANT("mcs-node-unpublished", struct queue, mcs_unpublished),
		VARIANT("percpu-clh", struct queue, clh_sound, .init = clh_init),
		VARIANT("clh-keeps-its-node", struct queue, clh_keeps_node, .init = clh_init));
