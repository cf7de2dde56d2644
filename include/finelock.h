/* SPDX-License-Identifier: GPL-2.0 */
/*
 * finelock: CPU-pinned locks made of plain loads and stores.
 *
 * Documentation/locks.md is the manual, and each header below documents one kind.
 */
#ifndef _FINELOCK_H
#define _FINELOCK_H

#include "finelock_percpu.h"
#include "finelock_shared.h"
#include "finelock_spinlock.h"

#endif /* _FINELOCK_H */
