#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Boots on which sched_clock() counts timer ticks. The first has a finer clock,
# and the second has none.
#
# guest: SMP=2 ACCEL=tcg APPEND=clearcpuid=tsc LONG=1
# guest: SMP=2 ACCEL=tcg APPEND=clearcpuid=tsc CLOCKSOURCE=jiffies LONG=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

SOURCES=/sys/devices/system/clocksource/clocksource0

# A pause of the emulator may break the time bound, so any verdict will do.
timed_algorithms_run() {
	local algo
	for algo in $(algorithms timed); do
		run "algo=$algo cpus=0-1 cs_ns=200 duration_ms=100"
		expect expected = yes
		expect entries -gt 0
	done
	expect class = timed
}

latencies_come_from_the_finer_clock() {
	passes algo=nested duration_ms=100
	expect clock_resolution_ns -lt 100000
	expect latency_p50_ns -gt 0
}

timed_algorithms_are_refused() {
	refused EINVAL algo=fischer "timer ticks" "interrupts off"
	refused EINVAL algo=lamport-delay "timer ticks"
}

work_shorter_than_a_tick_is_refused() {
	local key
	for key in cs_ns ncs_ns visit_ns; do refused EINVAL "$key=200" "$key" "timer ticks"; done
	passes cs_ns=20ms iterations=2
}

no_latency_is_given() {
	local key
	passes algo=nested duration_ms=100
	expect clock_resolution_ns -ge 900000
	for key in min mean p50 p99 max; do expect "latency_${key}_ns" = none; done
	assert_contains "$RESULT" "counts timer ticks"
}

begin
[ "$(uname -m)" = x86_64 ] || skip_all "needs x86"
grep -qw clearcpuid=tsc /proc/cmdline || skip_all "needs a boot with clearcpuid=tsc"
if grep -q jiffies "$SOURCES/current_clocksource"; then
	check_each timed_algorithms_are_refused work_shorter_than_a_tick_is_refused no_latency_is_given
else
	check_each timed_algorithms_run latencies_come_from_the_finer_clock
fi
finish
