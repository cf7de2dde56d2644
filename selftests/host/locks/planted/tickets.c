// SPDX-License-Identifier: GPL-2.0
/* Locks that hand out tickets, sound and with bugs that two new threads do not meet. */

#include "variants.h"

enum bug { SOUND, WRAP, RARE, SHORT };

struct tickets {
	atomic_t next;
	u16 serving;
	int called[4];
};

static __always_inline void ticket(struct tickets *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	u16 mine = atomic_fetch_inc_relaxed(&lock->next);

	/* Pairs with the release below. */
	smp_cond_load_acquire(&lock->serving, bug == WRAP ? mine <= VAL : mine == VAL);
	finelock_lab_inside(turn);
	if (bug == RARE && mine == 50000) {
		WRITE_ONCE(lock->serving, mine + 1);
		return;
	}
	/* Pairs with the acquire above. */
	smp_store_release(&lock->serving, mine + 1);
}

static int array_init(void *lock, const struct finelock_lab_run *run)
{
	((struct tickets *)lock)->called[0] = 1;
	return 0;
}

/* Anderson's array lock, which needs a slot for each thread. */
static __always_inline void array(struct tickets *lock, struct finelock_lab_turn *turn, enum bug bug)
{
	unsigned int slots = bug == SHORT ? 2 : ARRAY_SIZE(lock->called);
	unsigned int mine = atomic_fetch_inc(&lock->next);

	/* Pairs with the release below. */
	smp_cond_load_acquire(&lock->called[mine % slots], VAL);
	WRITE_ONCE(lock->called[mine % slots], 0);
	finelock_lab_inside(turn);
	/* Pairs with the acquire above. */
	smp_store_release(&lock->called[(mine + 1) % slots], 1);
}

OPERATION(ticket_sound, ticket, SOUND)
OPERATION(ticket_wrap, ticket, WRAP)
OPERATION(ticket_rare, ticket, RARE)
OPERATION(array_sound, array, SOUND)
OPERATION(array_short, array, SHORT)

MODULE_VARIANTS(VARIANT("ticket", struct tickets, ticket_sound, .flags = FINELOCK_LAB_FAIR),
		VARIANT("ticket-wraps", struct tickets, ticket_wrap),
		VARIANT("ticket-rare-release", struct tickets, ticket_rare),
		VARIANT("array", struct tickets, array_sound, .init = array_init, .max_threads = 4),
		VARIANT("array-too-short", struct tickets, array_short, .init = array_init));
