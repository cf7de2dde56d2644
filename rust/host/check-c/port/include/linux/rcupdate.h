/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _FINELOCK_CHECK_RCUPDATE_H
#define _FINELOCK_CHECK_RCUPDATE_H

#include_next <linux/rcupdate.h>

#undef smp_mb__after_unlock_lock
#define smp_mb__after_unlock_lock() __check_barrier(__check_after_unlock_lock)

#endif /* _FINELOCK_CHECK_RCUPDATE_H */
