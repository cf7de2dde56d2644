#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The example modules load, do their work and unload.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

# logs MODULE PATTERN
logs() {
	local log
	defer "rmmod $1 2>/dev/null"
	log=$(log_of insmod "$FINELOCK_MODULES/$1.ko")
	printf '%s\n' "$log" | grep -E "$1: $2" || fail "it logged: $log"
	! rmmod finelock || fail "finelock was unloaded under $1"
	rmmod "$1"
}

begin
need_modules finelock_cache finelock_hits
check "the C example drains every CPU's cache" logs finelock_cache "drained $CPUS buffers from $CPUS CPUs"
check "the Rust example counts every hit" logs finelock_hits "counted 1000 hits"
check "finelock unloads after them" unloads
finish
