# SPDX-License-Identifier: GPL-2.0

obj-m := finelock.o
finelock-y := rust/finelock.o rust/module/sys/locks.o rust/module/sys/lab.o

ccflags-y := -I$(src)/include
