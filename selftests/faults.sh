#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Fails each allocation and each kthread creation in turn: an errno, no leak, and
# the next attempt works.
#
# guest: KERNEL=debug APPEND=slab_debug=P

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

KMEMLEAK=$DEBUGFS/kmemleak
KTHREADD=2
SETTINGS="failslab/ignore-gfp-wait=N failslab/verbose=0 fail_usercopy/verbose=0
	failslab/task-filter=Y failslab/times=-1 failslab/probability=100
	fail_page_alloc/ignore-gfp-wait=N fail_page_alloc/ignore-gfp-highmem=N
	fail_page_alloc/min-order=0 fail_page_alloc/verbose=0"

# fails_at_least N ARGUMENT...: those of fail_each. Leaves its count in FAILURES.
fails_at_least() {
	local least="$1" setting knob before
	shift
	for setting in $SETTINGS; do
		knob=$DEBUGFS/${setting%=*}
		read -r before <"$knob"
		defer "echo $before >'$knob'"
		echo "${setting#*=}" >"$knob"
	done
	FAILURES=$("$HERE/fail_each" "$@")
	note "$FAILURES attempts failed"
	assert "$FAILURES" -ge "$least"
}

# run_survives TASK N REQUEST
run_survives() {
	local request="$3 cpus=0-1 iterations=1"
	fails_at_least "$2" "$1" "$LAB/run" "$request" "$LAB/error"
	eventually has_no_kthreads
	works "$request"
}

# The trace shows that the faults began before the module's own code did.
loading_survives() {
	local trace="$TRACING/instances/finelock" in_init
	needs_the_module_file
	mkdir "$trace"
	defer "ensure_loaded; rmdir '$trace'"
	echo 'ret != 0' >"$trace/events/initcall/initcall_finish/filter"
	echo 1 >"$trace/events/initcall/initcall_finish/enable"
	rmmod finelock
	fails_at_least 10 self "$FINELOCK_KO"
	in_init=$(grep -c initcall_finish "$trace/trace")
	note "$in_init of them in the module's own code"
	assert "$in_init" -ge 10
	assert "$in_init" -lt "$FAILURES"
	assert ! -e "$LAB"
	load
	works iterations=1
}

scan_finds_a_leak() {
	echo scan >"$KMEMLEAK"
	grep -q '^unreferenced' "$KMEMLEAK"
}

# kmemleak needs several scans to be sure, so a leak that is younger than all
# others tells when it has had enough of them.
nothing_leaked_but_the_control() {
	[ "$(cat /sys/kernel/slab/kmalloc-256/sheaf_capacity)" = 0 ] ||
		skip "stale pointers in SLUB's sheaves hide leaks; boot with slab_debug=P"
	insmod "$FINELOCK_MODULES/finelock_test.ko"
	defer "echo clear >'$KMEMLEAK'; rmmod finelock_test"
	scenario leak c tree
	expect_report "new suspected memory leaks"
	# It takes no younger object for a leak.
	sleep 5
	scan_finds_a_leak || scan_finds_a_leak || scan_finds_a_leak || scan_finds_a_leak || scan_finds_a_leak
	cat "$KMEMLEAK" >"$SCRATCH/leaks"
	# Prints each record but the control's, and fails if there is one.
	awk '
		function judge() { if (record != "" && record !~ /scenario_leak/) { print record; found = 1 } }
		/^unreferenced/ { judge(); record = "" }
		{ record = record $0 "\n" }
		END { judge(); exit found }' "$SCRATCH/leaks"
}

begin
need_path "$DEBUGFS/failslab" CONFIG_FAILSLAB
need_path "$DEBUGFS/fail_page_alloc" CONFIG_FAIL_PAGE_ALLOC
need_path "$DEBUGFS/fail_usercopy" CONFIG_FAULT_INJECTION_USERCOPY
need_path "$KMEMLEAK" CONFIG_DEBUG_KMEMLEAK
need_path "$TRACING/events/initcall" CONFIG_EVENT_TRACING
load_scenarios
for kind in $KINDS; do
	for interface in c rust; do
		# That one takes a single block of per-CPU memory.
		[ "$interface $kind" = "c per-cpu" ] && least=2 || least=8
		check "making a $kind lock from $interface" fails_at_least "$least" self "$SCENARIOS/run" "create $interface $kind"
	done
done
rmmod finelock_test
for algo in nested biased mutex $(! is_long || echo tree yang-anderson triangle fast spinlock); do
	check "a run of $algo" run_survives self 15 "algo=$algo"
done
check "the creation of each kthread" run_survives "$KTHREADD" 4 algo=nested
check "loading the module" loading_survives
check_each nothing_leaked_but_the_control
finish
