# SPDX-License-Identifier: GPL-2.0

obj-m := finelock.o
finelock-y := rust/finelock.o $(addprefix rust/module/sys/,locks.o pinning.o remote.o sleep.o spinlock.o version.o)
finelock-$(CONFIG_PREEMPT_RT) += rust/module/sys/rt.o

ccflags-y := -I$(src)/include
ccflags-y += -DFINELOCK_VERSION='"$(shell sed -n s/^PACKAGE_VERSION=//p $(src)/dkms.conf)"'

ifneq ($(filter-out y n,$(FINELOCK_LAB)),)
$(error FINELOCK_LAB=$(FINELOCK_LAB) is not known: use y or n)
endif

# The laboratory is reached through debugfs alone.
ifeq ($(or $(FINELOCK_LAB),y)$(CONFIG_DEBUG_FS),yy)
finelock-y += $(addprefix rust/module/sys/lab/,baselines.o machine.o modules.o public.o threads.o timer.o)
rustflags-y += --cfg=finelock_lab
endif
