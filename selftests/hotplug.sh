#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# CPUs that are offline, go offline, or are kept busy by something else.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

DAY=duration_ms=86400000

the_default_leaves_an_offline_cpu_out() {
	offline 1
	works iterations=5
	expect cpus = "$(cat "$CPU_DIR/online")"
	assert_contains "$(column 1)" "0 2 3"
	works algo=peterson iterations=5
	assert "$(column 1)" = "0 2"
	refused EINVAL cpus=0-2 "CPU 1 is offline"
	refused EINVAL "algo=biased cpus=1,2" "CPU 1 is offline"
	online 1
	works cpus=0-2 iterations=5
}

# loses ALGORITHM CPU: the first CPU of a run is the home of biased.
loses() {
	start "algo=$1 cpus=1-2 $DAY"
	eventually has_entries
	offline "$2"
	eventually status_is idle
	await_run
	expect verdict = stopped
	expect violations = 0
	assert_contains "$(value reason)" offline
	online "$2"
	works "algo=$1 cpus=1-2 iterations=5"
}

a_run_outlives_a_cpu_that_it_does_not_use() {
	start algo=biased cpus=0-1 "$DAY"
	offline 3
	online 3
	status_is running
	stop
	expect verdict = stopped
	expect violations = 0
	assert_contains "$(value reason)" "no violation"
}

# cycle CPU: takes it off and on in the background, until the case ends.
cycle() {
	offline "$1"
	touch "$SCRATCH/cycling"
	while [ -e "$SCRATCH/cycling" ]; do
		online "$1"
		echo 0 >"$CPU_DIR/cpu$1/online"
		echo >>"$SCRATCH/cycles"
	done &
	defer "rm '$SCRATCH/cycling'; wait $!; rm -f '$SCRATCH/cycles'"
}

has_cycled() {
	[ -e "$SCRATCH/cycles" ] && [ "$(wc -l <"$SCRATCH/cycles")" -ge "$(scaled 3 10)" ]
}

runs_race_with_hotplug() {
	local algo
	cycle 1
	until has_cycled; do
		for algo in nested biased spinlock; do
			if echo "algo=$algo cpus=1-2 duration_ms=20" >"$LAB/run"; then
				read_result
				is verdict = stopped || expect verdict = pass
			else
				assert_contains "$(cat "$LAB/error")" "CPU 1 "
			fi
		done
	done
}

# The test module's home is CPU 1.
public_locks_hold_while_their_home_is_offline() {
	offline 1
	scenario hammer c tree biased per-cpu
	scenario hammer rust biased per-cpu
}

public_locks_hold_while_their_home_comes_and_goes() {
	cycle 1
	until has_cycled; do scenario hammer rust tree biased per-cpu; done
}

a_timer_on_a_biased_lock_outlives_its_home() {
	scenario moving_timer guard biased
}

a_cpu_that_is_starting_excludes_its_visitor() {
	scenario starting c "$SPINNING_PER_CPU" biased
	scenario starting rust "$SPINNING_PER_CPU" biased
}

# Succeeds if the run was refused while CPU 3 was not to be had.
is_refused_meanwhile() {
	local hog
	# shellcheck disable=SC2016
	taskset -c 3 sh -c 'trap : TERM; echo >"$1"; echo hog c tree >"$2"' - "$SCRATCH/hog" "$SCENARIOS/run" &
	hog=$!
	eventually test -e "$SCRATCH/hog"
	sleep 0.2
	rm "$SCRATCH/hog"
	echo cpus=2-3 iterations=100 ncs_ns=1 >"$LAB/run" || :
	kill "$hog" || true
	wait "$hog" && grep "CPU 3 did not run its thread" "$LAB/error"
}

no_thread_waits_for_ever_for_one_that_starts_late() {
	taskset -p -c 0-1 "$(exec sh -c 'echo $PPID')"
	is_refused_meanwhile || is_refused_meanwhile || is_refused_meanwhile
	works cpus=2-3 iterations=100
	expect entries = 200
}

begin
need_cpus 4
check_each the_default_leaves_an_offline_cpu_out a_run_outlives_a_cpu_that_it_does_not_use
for algo in nested spinlock mutex; do check "$algo is stopped when it loses a CPU" loses "$algo" 2; done
check "biased is stopped when it loses its home" loses biased 1
check "biased is stopped when it loses a visitor" loses biased 2
check_each runs_race_with_hotplug
load_scenarios
check_each public_locks_hold_while_their_home_is_offline public_locks_hold_while_their_home_comes_and_goes \
	a_timer_on_a_biased_lock_outlives_its_home a_cpu_that_is_starting_excludes_its_visitor \
	no_thread_waits_for_ever_for_one_that_starts_late
finish
