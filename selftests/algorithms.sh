#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Every safe and baseline algorithm in the module's list holds, on however many
# CPUs there are.
#
# guest: shared
# guest: SMP=1 LONG=1
# guest: SMP=2 LONG=1
# guest: SMP=3 LONG=1
# guest: SMP=8 LONG=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

DURATION=duration_ms=$(scaled 60 200)

sound_algorithms() {
	algorithms 'safe|baseline' "$1"
}

# every_thread_enters ALGORITHM THREADS [KEY...]
every_thread_enters() {
	local algo="$1" threads="$2" entries
	shift 2
	run "algo=$algo cpus=0-$((threads - 1))" "$@"
	starved_by_design || expect_pass
	expect threads = "$threads"
	for entries in $(column 2); do assert "$entries" -gt 0; done
}

holds() {
	every_thread_enters "$1" "$2" "$DURATION"
}

# The others make their entries though the first has halted.
survives_a_halt() {
	passes "algo=$1 cpus=0-$(($2 - 1)) iterations=8 halt_after=2"
	expect entries = $((2 + 8 * ($2 - 1)))
}

holds_for_odd_threads() {
	local threads
	for threads in 1 3 5 7; do every_thread_enters "$1" "$threads" duration_ms=20; done
}

lists_the_main_locks() {
	local name
	for name in nested tree spinlock mutex; do sound_algorithms 8 | grep -x "$name"; done
}

begin
check_each lists_the_main_locks
for algo in $(sound_algorithms 1); do
	threads=$(most_threads "$algo")
	[ "$threads" -le "$CPUS" ] || threads=$CPUS
	check "$algo holds on $threads of $CPUS CPUs" holds "$algo" "$threads"
	[ "$threads" = 1 ] || check "$algo goes on when one of $threads halts" survives_a_halt "$algo" "$threads"
done
if [ "$CPUS" -ge 7 ]; then
	for algo in $(sound_algorithms 7); do
		check "$algo holds for 1, 3, 5 and 7 threads" holds_for_odd_threads "$algo"
	done
fi
check "the module unloads" unloads
finish
