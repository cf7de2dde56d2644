# SPDX-License-Identifier: GPL-2.0
#
# The kernel's rules are in Kbuild, and the logic is in scripts/.

KDIR ?= /lib/modules/$(shell uname -r)/build

# What a user types reaches the scripts as text, by way of the environment.
TEXT := ARGS JOB OUT JSON FILES RESULTS GUEST_ENV APPEND
$(foreach name,$(TEXT),$(if $(value $(name)),$(eval override export $(name) := $$(value $(name)))))

KBUILD = $(MAKE) -C $(KDIR) M=$(CURDIR)

.PHONY: modules modules_install clean module clippy vm

modules:
	@scripts/check-kdir $(KDIR)
	$(KBUILD) modules

modules_install:
	$(KBUILD) modules_install

clean:
	@scripts/clean

module:
	@scripts/build-module

clippy:
	@scripts/build-module --clippy

vm:
	@scripts/vm
