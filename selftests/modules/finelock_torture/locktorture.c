// SPDX-License-Identifier: GPL-2.0
/* Kbuild forces redirect.h on it. */

#include <kernel/locking/locktorture.c>
