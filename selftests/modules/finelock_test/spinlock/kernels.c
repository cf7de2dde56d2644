// SPDX-License-Identifier: GPL-2.0
/* The twins over the kernel's lock, which shows that they ask for nothing that it lacks. */

#include "pair.h"

#define TWIN(name) scenario_kernel_##name
#include "twins.h"
