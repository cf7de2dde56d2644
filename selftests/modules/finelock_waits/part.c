// SPDX-License-Identifier: GPL-2.0
/* The Rust of the oldest supported kernel has no module parameters. */

#include <linux/module.h>

extern unsigned int part;
unsigned int part;
module_param(part, uint, 0);
MODULE_PARM_DESC(part, "0: every case; 1: wait to be killed; 2: ABBA with a mutex; 3: wait under a spinlock");
