#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The locks stand without the laboratory.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

FOLDER=$OUTPUT/modules/finelock-no-lab

has_no_laboratory() {
	succeeds in_root nm "$1"
	[[ $OUT == *finelock_destroy* ]]
	fails grep -E 'debugfs|kthread|SetThenTest|set_then_test' <<<"$OUT"
	fails grep -ac set-then-test "$1"
}

it_has_no_files_and_serves_the_examples() {
	"$PROJECT/scripts/build-module" --dependents
	# shellcheck disable=SC2016 # For the guest to expand.
	succeeds job '
		set -e
		test -s /sys/module/finelock/version
		test ! -e /sys/kernel/debug/finelock
		insmod /ko/finelock_cache.ko
		echo 1 >/sys/module/finelock_cache/parameters/use
		echo "drained $(cat /sys/module/finelock_cache/parameters/drain) objects"
		insmod /ko/finelock_hits.ko
		rmmod finelock_cache finelock_hits finelock
		dmesg' FINELOCK_LAB=n FILES="$OUTPUT/modules/ko"
	[[ $OUT == *"drained 16 objects"*"counted 1000 hits"* ]]
	has_no_laboratory "$FOLDER/finelock.ko"
}

a_kernel_without_debugfs_gets_the_same() {
	kbuild --silent M="$FOLDER" CONFIG_DEBUG_INFO_BTF_MODULES= CONFIG_DEBUG_FS= modules
	has_no_laboratory "$FOLDER/finelock.ko"
}

an_unknown_value_is_refused() {
	fails project_make module FINELOCK_LAB=off
	[[ $ERR == *"FINELOCK_LAB=off is not known"* ]]
}

run_cases an_unknown_value_is_refused \
	--long it_has_no_files_and_serves_the_examples a_kernel_without_debugfs_gets_the_same
