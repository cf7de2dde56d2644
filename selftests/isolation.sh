#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Visits leave an isolated or idle CPU alone, and lose no update by doing so.
#
# guest: SMP=2 APPEND=nohz_full=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

# suffers MOST WHAT SCENARIO INTERFACE KIND: CPU 1 gets at most MOST of the 1000 interrupts.
suffers() {
	local most="$1" what="$2" log count
	shift 2
	log=$(log_of scenario "$@") || fail "$log"
	count=$(printf '%s\n' "$log" | sed -n 's/.*visits: \([0-9]*\) interrupts/\1/p')
	note "$2 $3, $what: $count interrupts in 1000 visits"
	[ "$count" -le "$most" ]
}

# A stray tick that the host stretches can cost one, so a count may be taken again.
for_each_lock() {
	local interface kind
	for interface in c rust; do
		for kind in per-cpu biased; do eventually suffers "$@" "$interface" "$kind"; done
	done
}

a_cpu_in_user_mode_gets_no_interrupt() {
	taskset 2 sh -c 'while :; do :; done' &
	defer "kill $!"
	sleep 1
	for_each_lock 0 "in user mode" visits
}

an_idle_cpu_gets_none() {
	for_each_lock 0 idle visits
}

a_cpu_that_is_using_the_lock_acknowledges() {
	! has_kasan || skip "an entry takes longer than a visitor waits"
	for_each_lock 500 "using the lock" visits_to_a_user
}

a_cpu_that_stays_in_the_kernel_is_interrupted() {
	sent_during scenario deaf_home c "$SPINNING_PER_CPU" biased
	assert "$SENT" -gt 0
}

# sent_during COMMAND...: leaves in SENT how often finelock asked the kernel to interrupt a CPU.
sent_during() {
	local event="$TRACING/events/csd/csd_queue_cpu"
	defer "echo 0 >$event/enable"
	: >"$TRACING/trace"
	echo 1 >"$event/enable"
	"$@"
	echo 0 >"$event/enable"
	SENT=$(grep -c 'func=[a-z_]* \[finelock\]' "$TRACING/trace") || true
}

drain() {
	COUNTS=$("$HERE/drains" "/sys/module/$1_cache/parameters") || fail "the drains failed"
}

# drains_cost BACK-END: leaves what CPU 1 suffers in SENT, INTERRUPTS and SWITCHES, and the time in TOOK_MS.
drains_cost() {
	local began
	began=$(now_ms)
	insmod "$FINELOCK_MODULES/$1_cache.ko"
	sent_during drain "$1"
	rmmod "$1_cache"
	INTERRUPTS=${COUNTS% *} SWITCHES=${COUNTS#* } TOOK_MS=$(($(now_ms) - began))
	note "$1: $INTERRUPTS interrupts, $SENT of them ours, and $SWITCHES context switches in 1000 drains"
}

# vmstat and RCU come by a few times a second whatever the lock, so a slow host sees more of them.
# However slow it is, one in four drains is not housekeeping.
was_only_housekeeping() {
	local housekeeping=$((10 + TOOK_MS / 100))
	[ "$housekeeping" -le 250 ] || housekeeping=250
	[ "$INTERRUPTS" -le "$housekeeping" ] && [ "$SWITCHES" -le "$housekeeping" ]
}

is_left_alone() {
	drains_cost "$1" && [ "$SENT" = 0 ] && was_only_housekeeping
}

draining_the_example_cache_disturbs_only_by_queued_work() {
	! has_kasan || is_left_alone spin_trylock || skip "this kernel's own checks disturb the CPU"
	eventually is_left_alone finelock
	eventually is_left_alone spin_trylock
	drains_cost local_trylock
	! was_only_housekeeping || fail "queued work passes for housekeeping"
	assert "$INTERRUPTS" -ge 500
	assert "$SWITCHES" -ge 500
}

start_home() {
	echo "$1" >/sys/module/finelock_test/parameters/restless_entries
	"$HERE/restless" "$SCENARIOS/enter" &
	defer "kill $!; wait $!"
}

a_restless_home_loses_no_update() {
	local most=10000000 entries began log
	# Under lockdep and emulation, ten million take longer than the runner allows.
	[ ! -e /proc/lockdep ] || most=300000
	entries=$(scaled 100000 "$most") began=$(now_ms)
	start_home "$entries"
	log=$(log_of scenario restless c per-cpu) || fail "$log"
	note "$entries entries in $(($(now_ms) - began)) ms, $(printf '%s\n' "$log" | sed -n 's/.*restless: //p')"
}

nor_does_it_across_hotplug() {
	offline 1
	(while [ ! -e "$SCRATCH/stop" ]; do
		online 1
		sleep 0.3
		echo 0 >"$CPU_DIR/cpu1/online"
		sleep 0.05
	done) &
	defer "touch $SCRATCH/stop; wait $!"
	a_restless_home_loses_no_update
}

a_visitor_without_the_lock_is_caught() {
	start_home 100000
	eventually is_caught restless none per-cpu
}

begin
[ "$(cat "$CPU_DIR/nohz_full" 2>/dev/null)" = 1 ] || skip_all "needs a kernel with CONFIG_NO_HZ_FULL, and nohz_full=1"
need_path "$TRACING/events/ipi" CONFIG_EVENT_TRACING
need_modules finelock_cache
load_scenarios
taskset -p 1 $$ >/dev/null
check_each a_cpu_in_user_mode_gets_no_interrupt an_idle_cpu_gets_none a_cpu_that_is_using_the_lock_acknowledges \
	a_cpu_that_stays_in_the_kernel_is_interrupted draining_the_example_cache_disturbs_only_by_queued_work \
	a_restless_home_loses_no_update nor_does_it_across_hotplug a_visitor_without_the_lock_is_caught
finish
