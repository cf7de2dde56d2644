// SPDX-License-Identifier: GPL-2.0

#include "cache/over_finelock.h"
#include "cache_loops.h"

CACHE_LOOPS(finelock);
