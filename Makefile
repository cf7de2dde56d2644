# SPDX-License-Identifier: GPL-2.0
#
# The kernel's rules are in Kbuild, and the logic is in scripts/.

KDIR ?= /lib/modules/$(shell uname -r)/build

# What a user types reaches the scripts as text, by way of the environment.
TEXT := ARGS LOCK MODULES JOB OUT JSON FILES RESULTS GUEST_ENV APPEND
$(foreach name,$(TEXT),$(if $(value $(name)),$(eval override export $(name) := $$(value $(name)))))

SCRIPTS := run check-lock vm gdb doc test bench bench-kernel report lint deb install clean
.PHONY: modules kselftest modules_install install-dev module clippy check test-all help $(SCRIPTS)

# Kbuild works in the checkout itself, so two of these take turns.
modules:
	@kdir=$$(scripts/check-kdir "$(KDIR)") && flock Kbuild $(MAKE) -C "$$kdir" M="$(CURDIR)" modules

modules_install:
	flock Kbuild $(MAKE) -C "$(KDIR)" M="$(CURDIR)" modules_install

install-dev:
	@scripts/install-dev Module.symvers

kselftest:
	@scripts/kselftest "$(KDIR)"

module:
	@scripts/build-module

clippy:
	@scripts/build-module --clippy

check:
	@scripts/lint format
	@scripts/test --quick

test-all:
	@scripts/test --all

$(SCRIPTS):
	@scripts/$@

define HELP
From nothing, with a toolchain, kernel and QEMU kept in $$FINELOCK_CACHE:
  make run [ARGS='algo=tree']  Compare some locks in a guest, or run one request
  make run LOCK=dir            The same for a lock of your own, built from that folder
  make check-lock LOCK=dir     Only model-check that lock, with no guest
  make vm [JOB=script.sh]      Run a script, or a shell, in a guest with the module loaded
  make vm MODULES=dir          The same, with that folder's modules built and ready for modprobe
  make vm GDB=1, make gdb      The same with a debugger's port; attach to it, with symbols
  make report OUT=dir          Sweep in a guest; write results.json and report.html
  make bench-kernel            Time the locks as modules get them, beside the kernel's own
  make bench [JSON=file]       Sweep over the bare algorithms on native threads
  make check                   In about a minute: the quick host tests, and the examples in a guest
  make test                    Host tests, model checks, and kselftests in a guest
  make test-all                The same on every kernel, with the long tests
  make lint                    rustfmt, clippy, rustdoc, checkpatch, kernel-doc and shellcheck
  make module, make clippy     Only build, or only lint, the guest's module
  make doc                     Build the Rust API reference
  make deb                     Build a Debian package that uses DKMS

  SMP=n, KERNEL=stock|newest|previous|rt|lockdep|debug|rt-debug|6.18 and ARCH=x86_64|arm64 choose the guest.
  STAGES='cargo lkmm guest host' and TESTS='algorithms.sh' narrow the tests.

For a kernel of your own, 6.18 or later:
  make [KDIR=dir]              Build finelock.ko; FINELOCK_LAB=n leaves the laboratory out
  make modules_install         Install it
  make install-dev [PREFIX=]   Install what a dependent module needs
  sudo make install            On Debian: all three and the command, from nothing
  sudo make kselftest          Run the selftests on the running kernel
  make clean                   Remove what was built; the cache stays

More: Documentation/building.md and Documentation/installing.md
endef

help:
	@:$(info $(HELP))
