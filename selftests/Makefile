# SPDX-License-Identifier: GPL-2.0
#
# The targets and variables of a kselftest collection. It does without the kernel's
# lib.mk, which no distribution ships with its headers.

KDIR ?= /lib/modules/$(shell uname -r)/build
OUTPUT ?= $(CURDIR)
COLLECTION ?= finelock

CFLAGS += -O2 -Wall -Wextra -D_GNU_SOURCE=

TEST_PROGS := $(sort $(wildcard *.sh))
TEST_GEN_FILES := $(patsubst %.c,$(OUTPUT)/%,$(wildcard *.c))

.PHONY: all modules run_tests install emit_tests clean

all: $(TEST_GEN_FILES) $(if $(KDIR),modules)

$(OUTPUT)/%: %.c debugfs.h
	@mkdir -p $(OUTPUT)
	$(CC) $(CFLAGS) $(USERCFLAGS) $(USERLDFLAGS) -o $@ $<

modules:
	@../scripts/build-test-modules "$(KDIR)" "$(OUTPUT)/modules"

run_tests: all
ifneq ($(abspath $(OUTPUT)),$(CURDIR))
	@cp -r $(TEST_PROGS) lib settings $(OUTPUT)/ && chmod -R go+rX $(OUTPUT)
endif
	@cd $(OUTPUT) && sh lib/runner.sh $(TEST_PROGS)

install: all
	$(if $(INSTALL_PATH),,$(error set INSTALL_PATH to use install))
	mkdir -p $(INSTALL_PATH)/modules
	cp -r $(TEST_PROGS) $(TEST_GEN_FILES) lib config settings $(INSTALL_PATH)/
	find $(OUTPUT) -maxdepth 2 -name '*.ko' -exec cp -t $(INSTALL_PATH)/modules {} +

emit_tests:
	@printf '$(COLLECTION):%s\n' $(TEST_PROGS)

clean:
	$(RM) -r $(TEST_GEN_FILES) $(OUTPUT)/modules/*.ko $(OUTPUT)/modules/.objects
