#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The spinlock, from C and Rust, in both of its modes. lockdep switches itself off
# after a report, so that case takes a boot of its own. So does an unstable clock.
#
# guest: shared
# guest: KERNEL=lockdep,debug,rt-debug GUEST_ENV=CASE=abba
# guest: APPEND=tsc=unstable GUEST_ENV=CASE=patience
# guest: KERNEL=stock SMP=8 LONG=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"
# shellcheck source=selftests/lib/spinlock.sh
. "$HERE/lib/spinlock.sh"

loses_updates() {
	is_caught spin_hammer_without_locks && grep -q balance "$SCENARIOS/error"
}

# A sleeping lock has no flags, no waiter that spins, and one address.
spinning_scenario() {
	needs_our_spinlock
	scenario "$1"
}

# twins PREFIX LABEL [COMMAND...]: one body of code, on the kernel's lock or on ours.
twins() {
	local prefix="$1" label="$2"
	shift 2
	check "$label: arguments are evaluated once, and first" "$@" scenario "${prefix}_arguments"
	check "$label: a waiter leaves the holder's flags alone" "$@" spinning_scenario "${prefix}_flags"
	check "$label: of two tries at once, one wins" "$@" scenario "${prefix}_tries"
	check "$label: it is seen as locked after smp_mb__after_spinlock()" "$@" scenario "${prefix}_seen"
	check "$label: it is locked if a stopped waiter keeps others out" "$@" spinning_scenario "${prefix}_stopped"
	check "$label: a lock that is mapped twice loses no update" "$@" spinning_scenario "${prefix}_mappings"
	check "$label: to assert a free lock is a bug" "$@" scenario "${prefix}_assert"
}

# Two CPUs or more to a core show what a paused waiter does. No time is judged.
serves_every_cpu() {
	local entries
	passes algo=spinlock duration_ms="$(scaled 300 3000)" stall_ms=20000
	entries=$(value entries)
	passes algo=fine-spinlock via=c duration_ms="$(scaled 300 3000)" stall_ms=20000
	note "$CPUS CPUs: $(value entries) entries, and $entries for the kernel's spinlock"
}

reverse_order_is_reported() {
	expect_report "possible circular locking"
	assert_contains "$(log_of scenario spin_reverse_order)" "lock(ours"
}

begin
load_scenarios
if [ "${CASE-}" = abba ]; then
	check "ABBA with a spinlock_t is reported" reverse_order_is_reported
	finish
fi
check "a late waiter queues in time, if it hardly runs or has interrupts off" \
	with_queue_late 1 spinning_scenario spin_patience
[ "${CASE-}" != patience ] || finish
check "each call and guard turns off what its twin does" scenario spin_forms
check "twenty locks are held, and released out of order" scenario spin_many
check "FineSpinLock works with Arc, CondVar and LockedBy, and as a global" scenario spin_rust
check "by default a waiter gets in line at once if the kernel's does" with_queue_late -1 spinning_scenario spin_mode
twins kernel spinlock_t
for late in 0 1; do
	mode="spin_queue_late=$late"
	twins fine "$mode" with_queue_late $late
	check "$mode: the holder sees a waiter before it queues" with_queue_late $late spinning_scenario spin_contended
	check "$mode: tasks, interrupts and NMIs lose no update" with_queue_late $late scenario spin_hammer
	check "$mode: the last holder frees the lock" with_queue_late $late scenario spin_free
	check "$mode: waiters enter in order, and fire the tracepoints" with_queue_late $late spinning_scenario spin_queue
	check "$mode: it holds in the laboratory" with_queue_late $late serves_every_cpu
done
check "control: with no lock, updates are lost" eventually loses_updates
finish
