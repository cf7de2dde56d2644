/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_THREAD_INFO_H
#define _FINELOCK_CHECK_THREAD_INFO_H

#include_next <linux/thread_info.h>

/* scheduler.c defines these. */
bool check_need_resched(void);
bool check_signal_pending(void);

static __always_inline bool __check_thread_flag(struct thread_info *info, int flag)
{
	if (flag == TIF_NEED_RESCHED && info == current_thread_info())
		return check_need_resched();
	if (flag == TIF_SIGPENDING && info == current_thread_info())
		return check_signal_pending();
	return test_ti_thread_flag(info, flag);
}

#define test_ti_thread_flag	__check_thread_flag
#define tif_need_resched	check_need_resched

#endif /* _FINELOCK_CHECK_THREAD_INFO_H */
