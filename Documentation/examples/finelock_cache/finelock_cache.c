// SPDX-License-Identifier: GPL-2.0

#include "over_finelock.h"
#include "module.h"
