#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The kernel's locktorture judges the spinlock. It takes CPUs offline and moves
# tasks about, so it keeps out of the shared guest.
#
# guest: NUMA=2 SMT=2

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/spinlock.sh
. "$HERE/lib/spinlock.sh"

has_logged() {
	dmesg | sed "1,/$MARK\$/d" | grep -Eq "$1"
}

# torture UNTIL PARAMETER...: runs it until it logs that, and leaves the log in LOG.
torture() {
	local until="$1"
	shift
	MARK="locktorture $* at $(now_ms)"
	echo "$MARK" >/dev/kmsg
	defer "rmmod finelock_torture 2>/dev/null"
	insmod "$FINELOCK_MODULES/finelock_torture.ko" "$@"
	eventually has_logged "$until"
	rmmod finelock_torture
	LOG=$(dmesg | sed "1,/$MARK\$/d")
}

survives() {
	local seconds
	seconds=$(scaled 4 30)
	torture 'Writes: +Total: [1-9]' torture_type="$1" stat_interval="$seconds" onoff_interval=1 \
		stutter="$(scaled 5 50)" long_hold=10 verbose=2
	assert_contains "$LOG" "End of test: SUCCESS"
	assert_contains "$LOG" "torture_onoff task: offlined"
	note "$(printf '%s\n' "$LOG" | grep -o 'Writes: .*' | tail -n 1)"
}

a_planted_fault_is_found() {
	needs_our_spinlock
	torture 'Fail: 1' torture_type=spin_lock has_fault=1 stat_interval=1 stutter=0
	assert_contains "$LOG" "End of test: FAILURE"
}

begin
need_cpus 2
need_modules finelock_torture
check "spin_lock passes, with hotplug and stuttering" with_queue_late 0 survives spin_lock
check "spin_lock_irq passes, where waiters queue late" with_queue_late 1 survives spin_lock_irq
if is_long; then
	check "spin_lock passes, where waiters queue late" with_queue_late 1 survives spin_lock
	check "spin_lock_irq passes, with hotplug and stuttering" with_queue_late 0 survives spin_lock_irq
fi
check_each a_planted_fault_is_found
finish
