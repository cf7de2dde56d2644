#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Counts the instructions of one lock and unlock, beside the kernel's own locks,
# and sets a visit to another CPU's value beside work_on_cpu(). No time is judged.
#
# guest: KERNEL=stock SMP=2 ICOUNT=1 GUEST_ENV=CLOCK=instructions
# guest: KERNEL=stock SMP=8 ICOUNT=1 GUEST_ENV=CLOCK=instructions LONG=1
# guest: KERNEL=stock SMP=2

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

need_cpus 2
need_modules finelock_cost
begin

measure() {
	insmod "$FINELOCK_MODULES/finelock_cost.ko"
	rmmod finelock_cost
	dmesg | sed -n 's/.*finelock_cost: \(.* calls\)$/\1/p' >"$SCRATCH/figures"
}

# figure NAME N: of the latest line for NAME, the ns if N is 1 and the sleeps if it is 2.
figure() {
	sed -n "s/^$1: \([0-9]*\) ns, \([0-9]*\) sleeps.*/\\$2/p" "$SCRATCH/figures" | tail -n 1
}

the_clock_counts_instructions() {
	local lock
	measure
	assert "$(figure 'ten nops' 1)" = 10
	note "instructions on $CPUS CPUs: local_lock $(figure 'c local_lock' 1)"
	for lock in spinlock per-cpu biased fast nested tree yang-anderson triangle; do
		note "$lock: $(figure "rust $lock" 1) from Rust, $(figure "c $lock" 1) from C"
	done
}

# A slow path, taken by mistake, would be over this.
the_short_paths_stay_within_three_spinlocks() {
	local lock
	for lock in per-cpu biased fast; do
		assert "$(figure "rust $lock" 1)" -le $((3 * $(figure 'rust spinlock' 1)))
	done
}

# compare_visits WHEN
compare_visits() {
	measure
	note "$1: visit $(figure visit 1) ns, work_on_cpu $(figure work_on_cpu 1) ns"
	note "sleeps: visit $(figure visit 2), work_on_cpu $(figure work_on_cpu 2)"
	assert "$(figure visit 2)" = 0
}

a_lone_visitor_never_sleeps() {
	note "times from an emulated guest say nothing about hardware"
	compare_visits "to an idle CPU"
	taskset 2 sh -c 'while :; do :; done' &
	defer "kill $!"
	compare_visits "to a busy CPU"
}

if [ "${CLOCK-}" = instructions ]; then
	check_each the_clock_counts_instructions the_short_paths_stay_within_three_spinlocks
else
	check_each a_lone_visitor_never_sleeps
fi
finish
