// SPDX-License-Identifier: GPL-2.0
/* The threads, stuttering and hotplug of locktorture, which few kernels are built with. */

#include <kernel/torture.c>
