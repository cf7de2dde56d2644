/* SPDX-License-Identifier: GPL-2.0 */
#include_next <linux/moduleparam.h>

/* All modules of a folder share one image, so their parameters are named as on the command line. */
#undef MODULE_PARAM_PREFIX
#define MODULE_PARAM_PREFIX KBUILD_MODNAME "."
