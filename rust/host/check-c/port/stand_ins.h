/* SPDX-License-Identifier: GPL-2.0 */
/* What the stand-ins ask of each other. */
#ifndef _FINELOCK_CHECK_STAND_INS_H
#define _FINELOCK_CHECK_STAND_INS_H

#include <linux/types.h>

extern bool check_locks_are_fair;

void check_handle_events(void);
void check_may_sleep(void);

#endif /* _FINELOCK_CHECK_STAND_INS_H */
