// SPDX-License-Identifier: GPL-2.0
/* The timer interrupt that takes a lock beside a thread. */

#include <linux/hrtimer.h>

void finelock_with_timer(u64 pause_ns, void (*call)(void *closure), void *handler, void *body);

/* The kernel crate has no timer that lives on the stack. */
struct rival_timer {
	struct hrtimer timer;
	u64 pause_ns;
	void (*call)(void *closure);
	void *handler;
};

static enum hrtimer_restart rival_timer_fired(struct hrtimer *timer)
{
	struct rival_timer *rival = container_of(timer, struct rival_timer, timer);
	ktime_t began = ktime_get(), now;

	rival->call(rival->handler);
	/* However long an entry takes, tasks get at least half of the CPU. */
	now = ktime_get();
	hrtimer_set_expires(timer, now + max_t(u64, rival->pause_ns, now - began));
	return HRTIMER_RESTART;
}

void finelock_with_timer(u64 pause_ns, void (*call)(void *closure), void *handler, void *body)
{
	struct rival_timer rival = { .pause_ns = pause_ns, .call = call, .handler = handler };
	/* Without RT either is a hard interrupt, but lockdep allows spinlock_t only in the second. */
	enum hrtimer_mode mode = IS_ENABLED(CONFIG_PREEMPT_RT) ? HRTIMER_MODE_REL_PINNED_HARD :
								 HRTIMER_MODE_REL_PINNED;

	hrtimer_setup_on_stack(&rival.timer, rival_timer_fired, CLOCK_MONOTONIC, mode);
	hrtimer_start(&rival.timer, pause_ns, mode);
	call(body);
	hrtimer_cancel(&rival.timer);
	destroy_hrtimer_on_stack(&rival.timer);
}
