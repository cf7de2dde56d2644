// SPDX-License-Identifier: GPL-2.0

#include "over_local_trylock.h"
#include "module.h"
