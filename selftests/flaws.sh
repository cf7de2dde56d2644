#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What should break does, and the result says that it was expected: the flawed
# algorithms, a lock without its fences, and the timed ones outside their bound.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/races.sh
. "$HERE/lib/races.sh"

is_violated() {
	shows violated "$@"
	assert $(($(value violations) + $(value lost_updates))) -gt 0
	unloads
}

# The only race here that needs a load to overtake a store. For the guests that
# all but hide it, see Documentation/fences.md.
breaks_without_fences() {
	run cpus=0 iterations=1
	if is platform = emulated && { has_kasan || is arch != x86_64; }; then
		HIDDEN_BY="under emulation, KASAN and arm64 seldom show the host's store buffers"
	fi
	is_violated algo=nested memory=unfenced
}

both_counters_fire() {
	shows violated algo=none cs_ns=20000
	expect violations -gt 0
	expect lost_updates -gt 0
	assert "$(column 3 | tr ' ' '\n' | awk '{ sum += $1 } END { print sum }')" = "$(value violations)"
	unloads
}

# Writers exclude each other, so only the readers' check can tell.
unlocked_readers_are_caught() {
	shows violated algo=unlocked-readers cs_ns=20000
	expect read_percent = 50
	expect lost_updates = 0
	refused EINVAL 'algo=unlocked-readers read_percent=0' "from 1 to 99" "both readers and writers"
}

deadlocks() {
	shows stalled "$@" stall_ms=100
	expect violations = 0
	unloads
}

blocks_when_its_peer_halts() {
	run "algo=$1 halt_after=5 stall_ms=100"
	expect verdict = stalled
	expect expected = yes
	expect violations = 0
	unloads
}

# The run is far longer than the test's own time limit.
a_stall_is_called_after_stall_ms() {
	local began
	began=$(now_ms)
	run algo=alternation halt_after=0 stall_ms=1500 duration_ms=86400000
	expect verdict = stalled
	assert $(($(now_ms) - began)) -ge 1490
	assert $(($(now_ms) - began)) -lt 11500
	unloads
}

a_violation_outranks_a_stop() {
	start algo=none cpus=0-1 cs_ns=10000000 duration_ms=86400000
	eventually grep -Eq 'entries=[0-9]{3}' "$LAB/status"
	stop
	expect verdict = violated
}

passes_once() {
	run "$@"
	is verdict = pass
}

a_flaw_that_does_not_show_is_unexpected() {
	# One entry each seldom collides.
	eventually passes_once algo=none cpus=0-1 iterations=1 ncs_ns=1
	expect expected = no
	assert_contains "$(value reason)" "did not show"
}

# after_starving EXPECTED: awaits a race whose first try starves a thread, as on a busy host.
# shellcheck disable=SC2317 # `shows` calls these.
after_starving() (
	next="verdict: starved${NEWLINE}expected: $1"
	run() { RESULT=$next next="verdict: violated${NEWLINE}expected: yes"; }
	cpus_run_in_parallel() { false; }
	shows violated
)

a_race_is_tried_again_only_after_starving_by_design() {
	after_starving yes
	! after_starving no || fail "a fair lock starved a thread, and that was let pass"
}

is_sound_alone() {
	run "algo=$1 cpus=0 iterations=100 stall_ms=100"
	expect expected = yes
	expect violations = 0
}

# A livelock ends when the threads fall out of step, so either verdict is right.
back_off_keeps_exclusion() {
	run algo=back-off duration_ms=200 stall_ms=100
	expect verdict != violated
	expect expected = yes
	expect entries -gt 0
	unloads
}

# Under a hypervisor no bound holds, so the result's own judgement decides.
is_as_expected() {
	run "$@" duration_ms=100
	expect expected = yes
	expect entries -gt 0
}

timed_lock_works() {
	passes "algo=$1 cpus=0 iterations=100"
	is_as_expected "algo=$1 cs_ns=50000"
	expect delay_ns -gt 50000
	is verdict != violated || assert_contains "$(value reason)" hypervisor
	unloads
}

survives_flicker() {
	passes "algo=$1 memory=flicker cpus=0-1 duration_ms=200"
	passes "algo=$1 memory=flicker duration_ms=100"
	expect memory = flicker
	unloads
}

begin
need_cpus 2
check "none is violated, by both counts" both_counters_fire
check "test-then-set is violated" is_violated algo=test-then-set
check "nested without its fences is violated" breaks_without_fences
check "set-then-test is stalled" deadlocks algo=set-then-test
for algo in alternation turn-only; do
	check "$algo is stalled when its peer halts" blocks_when_its_peer_halts "$algo"
done
check_each unlocked_readers_are_caught back_off_keeps_exclusion a_stall_is_called_after_stall_ms \
	a_violation_outranks_a_stop a_flaw_that_does_not_show_is_unexpected \
	a_race_is_tried_again_only_after_starving_by_design
for algo in $(algorithms flawed); do
	check "$algo gets its expected verdict alone" is_sound_alone "$algo"
done
for algo in $(algorithms timed); do
	check "$algo holds, unless a hypervisor breaks its bound" timed_lock_works "$algo"
	check "$algo is violated with no delay" is_violated "algo=$algo" delay_ns=0 cs_ns=5000
done
for algo in nested nested-paper; do
	check "$algo holds when writes flicker" survives_flicker "$algo"
done
finish
