// SPDX-License-Identifier: GPL-2.0
/* The twins over the kernel's lock, which shows that they ask for nothing that it lacks. */

#include "test.h"

#define TWINS	kernels_twins
#define PREFIX	"kernel_"
#include "twins.h"
