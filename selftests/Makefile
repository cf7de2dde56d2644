# SPDX-License-Identifier: GPL-2.0
#
# Outside the kernel's tree, set KSFT_DIR to its tools/testing/selftests.

KSFT_DIR ?= ..

CFLAGS += -O2 -Wall -Wextra

TEST_PROGS := $(sort $(wildcard *.sh))
TEST_GEN_FILES := $(basename $(wildcard *.c))
TEST_FILES := lib
LOCAL_HDRS := debugfs.h

include $(KSFT_DIR)/lib.mk
