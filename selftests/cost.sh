#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Counts the instructions of one lock and unlock, beside the kernel's own locks.
# Under -icount a nanosecond is an instruction. No time is judged.
#
# guest: KERNEL=stock SMP=2 ICOUNT=1 GUEST_ENV=CLOCK=instructions
# guest: KERNEL=stock SMP=8 ICOUNT=1 GUEST_ENV=CLOCK=instructions LONG=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

begin
[ "${CLOCK-}" = instructions ] || skip_all "needs a guest with ICOUNT=1, and CLOCK=instructions"
need_cpus 2
need_modules finelock_cost

# instructions LANGUAGE LOCK: its least sample, which no interrupt has hit, less the empty loop's.
instructions() {
	awk -v row="$1 $2" '
		{ for (i = 5; i <= NF; i++) if (!least[$1 " " $2] || $i < least[$1 " " $2]) least[$1 " " $2] = $i }
		END { if (row in least) printf "%.0f\n", (least[row] - least["c none"]) / 1000 }' "$SCRATCH/samples"
}

the_clock_counts_instructions() {
	local lock
	# The clock counts every CPU's instructions, so the test runner must have settled.
	sleep 2
	insmod "$FINELOCK_MODULES/finelock_cost.ko" rounds=9 races=0
	rmmod finelock_cost
	dmesg | sed -n 's/.*cost \(c\|rust\) /\1 /p' >"$SCRATCH/samples"
	assert "$(instructions c ten-nops)" = 10
	for lock in local_lock local_trylock pin+spin_trylock floor fenced-floor; do
		note "$lock: $(instructions c "$lock")"
	done
	for lock in spinlock fine-spinlock per-cpu biased fast nested tree triangle yang-anderson; do
		note "$lock: $(instructions c "$lock") from C, $(instructions rust "$lock") from Rust"
	done
}

# A slow path, taken by mistake, would be over this.
the_fast_paths_stay_short() {
	local from lock
	for from in c rust; do
		for lock in per-cpu biased fast; do
			assert "$(instructions "$from" "$lock")" -le $((3 * $(instructions "$from" spinlock) / 2))
		done
	done
}

# Each entry takes far longer than the timer's pause.
a_timer_leaves_the_thread_its_share() {
	passes algo=filter slots=256 cpus=0 timer_ns=10us iterations=5
	assert "$(value timer_entries)" -le 50
}

check_each the_clock_counts_instructions the_fast_paths_stay_short a_timer_leaves_the_thread_its_share
finish
