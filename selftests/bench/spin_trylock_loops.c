// SPDX-License-Identifier: GPL-2.0

#include "cache/over_spin_trylock.h"
#include "cache_loops.h"

CACHE_LOOPS(spin_trylock);
