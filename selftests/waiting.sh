#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Sleeping waits and the conditional workloads.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

WORKLOADS="buffer semaphore termination"
NEVER="workload=semaphore permits=0"

# counts THREADS REQUEST...: it passes, with every entry that it should have.
counts() {
	local threads="$1" rounds=20
	shift
	# A round of this one is a dozen steps for each worker.
	if contains "$*" termination; then rounds=4; fi
	passes "$@" "cpus=0-$((threads - 1))" "iterations=$rounds"
	# Each item is put once and taken once, and every other thread puts.
	if is workload = buffer; then threads=$((threads + threads % 2)); fi
	expect entries = $((threads * rounds))
}

# on_2_to_4_cpus REQUEST...
on_2_to_4_cpus() {
	local threads
	for threads in 2 3 4; do counts "$threads" "$@"; done
}

sleeps_or_says_why() {
	if echo "algo=$1 wait=sleep cpus=0 iterations=1" 2>/dev/null >"$LAB/run"; then
		passes "algo=$1 wait=sleep iterations=200 cs_ns=10us"
		expect wait = sleep
	else
		case $1 in nested | tree | yang-anderson | fast | biased | ticket | mcs) fail "it must sleep" ;; esac
		assert_contains "$(cat "$LAB/error")" "cannot sleep"
	fi
}

every_sound_lock_sleeps_or_says_why() {
	local algo
	for algo in $(algorithms safe) $(algorithms baseline); do sleeps_or_says_why "$algo"; done
}

a_sleeping_lock_survives_flicker() {
	passes wait=sleep memory=flicker iterations=200 cs_ns=10us
}

is_violated() {
	run "$@"
	is verdict = violated
}

is_caught() {
	eventually is_violated "workload=$1" cond=broken cpus=0-1 cs_ns=1000 duration_ms=100
	expect expected = yes
}

# waiting_cpu, in hundredths of a percent, while the lock is held for a second.
weigh() {
	passes "$@" cpus=0-1 cs_ns=1000000000 iterations=1
	note "$*: waiting_cpu $(value waiting_cpu)"
	SHARE=$(value waiting_cpu | awk '{ printf "%d", $1 * 10000 }')
}

# An emulated CPU that its host pauses is charged for the pause.
weighs_little() {
	weigh wait=sleep
	[ "$SHARE" -lt 100 ]
}

a_sleeper_uses_under_a_hundredth_of_a_cpu() {
	eventually weighs_little
}

a_spinner_uses_most_of_one() {
	weigh wait=spin
	assert "$SHARE" -gt 5000
}

stalls() {
	run "$@" stall_ms=50
	expect verdict = stalled
	expect expected = yes
}

# stops_and_unloads REQUEST...
stops_and_unloads() {
	defer ensure_loaded
	start "$@" stall_ms=86400000 duration_ms=86400000
	sleep 0.1
	stop
	expect verdict = stopped
	has_no_kthreads
	reload
}

a_killed_writer_gets_its_sleepers_out() {
	start "$NEVER" wait=sleep stall_ms=86400000
	kill -9 "$WRITER"
	eventually status_is idle
	has_no_kthreads
}

bad_combinations_are_refused() {
	refused EINVAL "algo=spinlock wait=sleep" wait=sleep "cannot sleep"
	refused EINVAL "algo=mutex wait=spin" wait=spin "always sleep"
	refused EINVAL "algo=spinlock workload=buffer" workload=buffer algo=mutex
	refused EINVAL "algo=semaphore workload=buffer" workload=buffer algo=mutex
	refused EINVAL "algo=mutex workload=buffer cond=flags" cond=flags baseline
	refused EINVAL "algo=semaphore $NEVER" permits=0
	refused EINVAL "algo=dekker workload=buffer" workload=buffer await
	refused EINVAL "cond=levels" cond=levels "no condition"
}

begin
need_cpus 4
for workload in $WORKLOADS; do
	for cond in retry levels flags; do
		for wait in spin sleep; do
			check "$workload passes with cond=$cond wait=$wait on 2, 3 and 4 CPUs" \
				on_2_to_4_cpus "workload=$workload cond=$cond wait=$wait"
		done
	done
	check "$workload passes on the kernel's CondVar" on_2_to_4_cpus "workload=$workload algo=mutex"
	check "$workload ends when its time is up" passes "workload=$workload algo=tree wait=sleep duration_ms=100"
	check "$workload catches its broken control" is_caught "$workload"
done
check "semaphore passes on the kernel's semaphore" on_2_to_4_cpus workload=semaphore algo=semaphore
check_each every_sound_lock_sleeps_or_says_why a_sleeping_lock_survives_flicker \
	a_sleeper_uses_under_a_hundredth_of_a_cpu a_spinner_uses_most_of_one
check "sleepers that block each other have stalled" stalls algo=turn-only halt_after=1 wait=sleep
for wait in spin sleep; do
	check "wait=$wait for what never comes has stalled" stalls "$NEVER wait=$wait cpus=0-1"
	for cond in retry levels flags; do
		check "wait=$wait cond=$cond for what never comes stops and unloads" \
			stops_and_unloads "$NEVER wait=$wait cond=$cond"
	done
done
for baseline in "mutex workload=buffer" "mutex workload=termination" "semaphore workload=semaphore"; do
	check "algo=$baseline stops and unloads" stops_and_unloads "algo=$baseline cs_ns=100000000"
done
check_each a_killed_writer_gets_its_sleepers_out bad_combinations_are_refused
finish
