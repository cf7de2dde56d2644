// SPDX-License-Identifier: GPL-2.0
/* A bug of each kind that takes a weak memory model, and its sound twin. */

#include <linux/spinlock.h>
#include "twins.h"

typedef _Atomic int atomic_flag;

struct node {
	struct node *next;
	int go;
};

struct words {
	atomic_t word, wants[2];
	int yields, note, has_note;
	struct node *tail;
	raw_spinlock_t spin[2];
	atomic_flag flags[2];
};

/* Each takes a lock of its own, and then looks at the other's. */
static __always_inline int crossed(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	raw_spinlock_t *mine = &lock->spin[turn->thread];

	for (;; raw_spin_unlock(mine)) {
		raw_spin_lock(mine);
		if (!bug)
			smp_mb__after_spinlock(); /* Pairs with the rival's. */
		if (!raw_spin_is_locked(&lock->spin[!turn->thread]))
			break;
	}
	smp_acquire__after_ctrl_dep();
	finelock_lab_inside(turn);
	raw_spin_unlock(mine);
	return 0;
}

static int crossed_init(void *lock, const struct finelock_lab_run *run)
{
	for (int i = 0; i < 2; i++)
		raw_spin_lock_init(&((struct words *)lock)->spin[i]);
	return 0;
}

/* The link to a node passes the release that should follow the node's set-up. */
static __always_inline int link(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	struct node me = {}, *ahead = xchg_release(&lock->tail, &me), *behind;

	if (ahead) {
		if (bug)
			WRITE_ONCE(ahead->next, &me);
		else
			smp_store_release(&ahead->next, &me); /* Pairs with its acquire below. */
		smp_cond_load_acquire(&me.go, VAL); /* Pairs with the release below. */
	}
	smp_acquire__after_ctrl_dep();
	finelock_lab_inside(turn);
	if (READ_ONCE(me.next) || cmpxchg_release(&lock->tail, &me, NULL) != &me) {
		behind = smp_cond_load_acquire(&me.next, VAL); /* Pairs with the link. */
		smp_store_release(&behind->go, 1); /* Pairs with its acquire above. */
	}
	return 0;
}

static __always_inline int before(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	take(&lock->word);
	finelock_lab_inside(turn);
	smp_mb__before_atomic(); /* Pairs with take(), but only through an update. */
	if (bug)
		atomic_set(&lock->word, 0);
	else
		atomic_dec(&lock->word);
	return 0;
}

static __always_inline int after(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	atomic_t *mine = &lock->wants[turn->thread];

	for (;; atomic_set_release(mine, 0)) {
		if (bug)
			atomic_set(mine, 1);
		else
			atomic_inc(mine);
		smp_mb__after_atomic(); /* Pairs with the rival's, but only after an update. */
		if (!atomic_read_acquire(&lock->wants[!turn->thread]))
			return enter_and_drop(mine, turn);
	}
}

/* Thread 0 leaves a note, and thread 1 trusts it. */
static __always_inline int stale(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	if (!turn->thread) {
		WRITE_ONCE(lock->note, 1);
		smp_wmb(); /* Pairs with the barrier below. */
		WRITE_ONCE(lock->has_note, 1);
	} else if (READ_ONCE(lock->has_note)) {
		if (!bug)
			smp_rmb(); /* Pairs with the barrier above. */
		WARN_ON(!READ_ONCE(lock->note));
	}
	take(&lock->word);
	return enter_and_drop(&lock->word, turn);
}

static struct node posted;

/* The same through a pointer, whose value orders the load where a branch on it does not. */
static __always_inline int pointer(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	struct node *seen = READ_ONCE(lock->tail);

	if (!turn->thread) {
		WRITE_ONCE(posted.go, 1);
		smp_store_release(&lock->tail, &posted); /* Pairs with the address dependency. */
	} else if (seen) {
		WARN_ON(!READ_ONCE((bug ? &posted : seen)->go));
	}
	take(&lock->word);
	return enter_and_drop(&lock->word, turn);
}

static __always_inline int builtin(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	while (__atomic_fetch_or(&lock->yields, 1, __ATOMIC_ACQUIRE))
		cpu_relax();
	finelock_lab_inside(turn);
	__atomic_fetch_and(&lock->yields, ~1, bug ? __ATOMIC_RELAXED : __ATOMIC_RELEASE);
	return 0;
}

/* A plain access to an _Atomic object is sequentially consistent, and a release is less. */
static __always_inline int c11(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	atomic_flag *mine = &lock->flags[turn->thread];

	for (;; *mine = 0) {
		if (bug)
			__atomic_store_n((int *)mine, 1, __ATOMIC_RELEASE);
		else
			*mine = 1;
		if (!lock->flags[!turn->thread])
			break;
	}
	finelock_lab_inside(turn);
	*mine = 0;
	return 0;
}

/* The buggy one takes a failure for proof that the word was not 0, and so waits for nobody. */
static __always_inline int weak(struct words *lock, struct finelock_lab_turn *turn, bool bug)
{
	for (int seen = 0; !__atomic_compare_exchange_n(&lock->yields, &seen, 1, bug, __ATOMIC_ACQUIRE,
							__ATOMIC_RELAXED); seen = 0)
		WARN_ON(!seen);
	finelock_lab_inside(turn);
	__atomic_thread_fence(__ATOMIC_RELEASE);
	__atomic_store_n(&lock->yields, 0, __ATOMIC_RELAXED);
	return 0;
}

TWINS(crossed)
TWINS(link)
TWINS(before)
TWINS(after)
TWINS(stale)
TWINS(pointer)
TWINS(builtin)
TWINS(c11)
TWINS(weak)

MODULE_VARIANTS(BOTH("crossed", struct words, crossed, 2, .init = crossed_init),
		BOTH("link", struct words, link, 2),
		BOTH("before-atomic", struct words, before, 2),
		BOTH("after-atomic", struct words, after, 2),
		BOTH("stale", struct words, stale, 2),
		BOTH("pointer", struct words, pointer, 2),
		BOTH("builtin", struct words, builtin, 2),
		BOTH("c11", struct words, c11, 2),
		BOTH("weak-exchange", struct words, weak, 2));
