/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_PREEMPT_H
#define _FINELOCK_CHECK_PREEMPT_H

#include_next <asm/preempt.h>

/* Any thread may be delayed at any step, so to be preempted only ends the need for it. */
#undef __preempt_schedule
#undef __preempt_schedule_notrace
#define __preempt_schedule		clear_preempt_need_resched
#define __preempt_schedule_notrace	clear_preempt_need_resched

#endif /* _FINELOCK_CHECK_PREEMPT_H */
