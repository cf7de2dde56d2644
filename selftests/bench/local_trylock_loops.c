// SPDX-License-Identifier: GPL-2.0

#include "cache/over_local_trylock.h"
#include "cache_loops.h"

CACHE_LOOPS(local_trylock);
