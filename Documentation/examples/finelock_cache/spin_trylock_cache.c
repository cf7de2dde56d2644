// SPDX-License-Identifier: GPL-2.0

#include "over_spin_trylock.h"
#include "module.h"
