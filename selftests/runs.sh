#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The life of a run: its threads, its status, and each way for it to end.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

DAY=duration_ms=86400000

status_field() {
	sed "s/.* $1=\([0-9]*\).*/\1/" "$LAB/status"
}

status_reaches() {
	[ "$(status_field "$1")" -ge "$2" ]
}

each_cpu_gets_a_bound_kthread_named_after_it() {
	local pid
	start cpus=0,2,3 "$DAY"
	eventually has_entries
	for pid in $(kthreads); do
		awk '/^(Name|Cpus_allowed_list):/ { printf "%s ", $2 } END { print "" }' "/proc/$pid/status"
	done | sort >"$SCRATCH/threads"
	printf 'finelock/%s %s \n' 0 0 2 2 3 3 | diff - "$SCRATCH/threads"
	stop
	eventually has_no_kthreads
}

status_shows_progress() {
	status_is idle
	start algo=tree cpus=0-1 "$DAY"
	assert_contains "$(cat "$LAB/status")" algo=tree
	eventually status_reaches entries $(($(status_field entries) + 1))
	eventually status_reaches elapsed_ms 100
	stop
	status_is idle
}

violations_show_and_the_first_is_logged_while_the_run_lasts() {
	local log
	start algo=tree cpus=0-1 "$DAY"
	eventually has_entries
	assert "$(status_field violations)" = 0
	stop
	log_of watch_violations >"$SCRATCH/logged"
	log=$(cat "$SCRATCH/logged")
	assert "$(printf '%s\n' "$log" | grep -c 'first violation')" = 1
	assert_contains "$log" \
		"finelock: none: first violation: $(value violation_check) on CPU $(value violation_cpu), against CPU $(value violation_other_cpu),"
}

watch_violations() {
	start algo=none cpus=1,3 cs_ns=1ms "$DAY"
	eventually status_reaches violations 2
	dmesg | tail -n 3 | grep 'first violation' && stop
}

# stops REQUEST...
stops() {
	start "$@"
	eventually status_reaches elapsed_ms 100
	echo 1 >"$LAB/stop"
	status_is idle
	await_run
	expect verdict = stopped
	expect expected = yes
	expect violations = 0
}

a_stop_while_idle_does_not_end_the_next_run() {
	echo 1 >"$LAB/stop"
	passes duration_ms=50
	expect elapsed_ms -ge 50
}

# ends_on SIGNAL: the writer catches USR1, and dies of any other.
ends_on() {
	# shellcheck disable=SC2016
	sh -c 'trap : USR1; echo "$1" >"$2"' - "$DAY" "$LAB/run" &
	defer "echo >'$LAB/stop'"
	eventually has_entries
	kill -s "$1" $!
	eventually status_is idle
	wait
	read_result
	expect verdict = stopped
	expect entries -gt 0
	eventually has_no_kthreads
}

a_child_that_exits_does_not_end_its_shells_run() {
	(eventually has_entries) &
	passes cpus=0 duration_ms=1000
	expect elapsed_ms -ge 1000
	wait
}

the_rest_finish_long_after_the_first() {
	passes iterations=5 visit_ns=50000000
	expect entries = $((5 * CPUS))
	expect elapsed_ms -ge 200
}

has_kthreads() {
	[ "$(kthreads | wc -l)" = "$1" ]
}

a_finished_thread_can_be_stopped() {
	start cpus=0-2 iterations=1000 visit_ns=1000000000
	eventually status_reaches entries 1000
	eventually has_kthreads 2
	stop
	expect verdict = stopped
	assert_contains "$(column 2)" "1000 "
	unloads
}

# Leaves room for two more tasks. No fork is possible until the limit is back.
run_short_of_threads() {
	local limit=/proc/sys/kernel/threads-max before tasks _ status=0
	before=$(cat "$limit")
	read -r _ _ _ tasks _ </proc/loadavg
	echo $((${tasks#*/} + 2)) >"$limit"
	echo iterations=1 ncs_ns=1 >"$LAB/run" || status=$?
	echo "$before" >"$limit"
	[ "$status" != 0 ]
}

a_kthread_that_cannot_be_created_is_an_error() {
	eventually run_short_of_threads
	assert_contains "$(cat "$LAB/error")" "could not be created"
	status_is idle
	eventually has_no_kthreads
	unloads
}

# The runner, or whoever reads the log, sees any lockup or RCU stall as well.
thirty_seconds_on_every_cpu_upset_nothing() {
	local complaints='soft lockup|detected (expedited )?stall|blocked for more than' before
	before=$(dmesg | grep -Ec "$complaints") || true
	start "$DAY"
	until status_reaches elapsed_ms 30000; do
		status_is running
		sleep 1
	done
	stop
	expect verdict = stopped
	expect violations = 0
	expect elapsed_ms -ge 25000
	assert "$(dmesg | grep -Ec "$complaints")" -le "$before"
}

begin
need_cpus 4
check_each each_cpu_gets_a_bound_kthread_named_after_it status_shows_progress \
	violations_show_and_the_first_is_logged_while_the_run_lasts \
	a_stop_while_idle_does_not_end_the_next_run
check "stop ends a run" stops "$DAY"
check "stop ends a run of the kernel's spinlock" stops algo=spinlock iterations=1000000000000
check "stop ends a run inside a long critical section" stops cs_ns=1000000000 "$DAY"
check "stop ends a deadlock" stops algo=turn-only halt_after=0 stall_ms=86400000
for signal in TERM KILL USR1; do check "SIG$signal ends a run" ends_on "$signal"; done
check_each a_child_that_exits_does_not_end_its_shells_run the_rest_finish_long_after_the_first \
	a_finished_thread_can_be_stopped a_kthread_that_cannot_be_created_is_an_error
! is_long || check_each thirty_seconds_on_every_cpu_upset_nothing
finish
