#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# lockdep knows the public locks. It switches itself off after a report of a
# possible deadlock, so each of those takes a boot, and CASE chooses which.
#
# guest: KERNEL=lockdep,debug,rt-debug GUEST_ENV=CASE=order
# guest: KERNEL=lockdep,debug,rt-debug GUEST_ENV=CASE=interrupt
# guest: KERNEL=lockdep,debug,rt-debug GUEST_ENV=CASE=nesting
# guest: KERNEL=lockdep,debug,rt-debug GUEST_ENV=CASE=inversion

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

lockdep_is_on() {
	grep -Eq 'debug_locks: +1' /proc/lockdep_stats
}

is_silent() {
	local log
	log=$(log_of scenario "$@")
	! printf '%s\n' "$log" | grep -E 'WARNING:|BUG:' || fail "$log"
	lockdep_is_on
}

# is_reported HEADING DETAIL SCENARIO...
is_reported() {
	local heading="$1" detail="$2" log
	shift 2
	expect_report "$heading"
	log=$(log_of scenario "$@")
	assert_contains "$log" "$heading"
	assert_contains "$log" "$detail"
}

sleeping_is_reported() {
	# The kernel reports at most one a second.
	sleep 2
	is_reported "sleeping function called from invalid context" " ($1_subject" sleep "$@"
}

visitor_is_named() {
	local log heading="sleeping function called from invalid context"
	sleep 2
	expect_report "$heading"
	log=$(log_of scenario sleep_in_visit "$1" per-cpu)
	printf '%s\n' "$log" | grep -E "\\($1_subject.* at: .*(hold_by_call|call_visit|Subject.*hold).*finelock_test" || fail "$log"
}

unwatched_entry_is_reported() {
	# lockdep's own tracepoints object too, on the way in and on the way out.
	expect_report trace/events/lock.h
	expect_report trace/events/lock.h
	is_reported "suspicious RCU usage" "finelock taken while RCU is not watching" unwatched c biased
}

begin
need_path /proc/lockdep_stats CONFIG_PROVE_LOCKING
lockdep_is_on || skip_all "lockdep has switched itself off"
case ${CASE-} in
order)
	load_scenarios
	check "one order with a raw spinlock is not reported" is_silent order c "$KINDS"
	check "asserting a lock that is held is not reported" is_silent assert_held c "$KINDS"
	for kind in nested per-cpu; do
		check "asserting a $kind lock that is not held is reported" \
			is_reported c_interface.c scenario_assert_not_held assert_not_held c "$kind"
	done
	check "sleeping under a C lock is reported" sleeping_is_reported c nested
	check "a lock that is taken where RCU is not watching is reported" unwatched_entry_is_reported
	check "ABBA with a raw spinlock is reported" \
		is_reported "possible circular locking" "lock(c_subject" reverse_order c nested
	;;
interrupt)
	load_scenarios
	check "irqsave against an interrupt is not reported" is_silent hardirq rust nested biased per-cpu
	check "sleeping under a Rust guard is reported" sleeping_is_reported rust tree
	check "sleeping under a per-CPU guard is reported" sleeping_is_reported rust per-cpu
	check "a plain lock against an interrupt is reported" \
		is_reported "inconsistent lock state" "lock(rust_subject" interrupt_unsafe rust nested
	;;
nesting)
	load_scenarios
	for interface in c guard rust; do
		check "$interface: a spinlock_t and kmalloc() under a per-CPU lock are not reported" \
			is_silent allocating "$interface" per-cpu
		check "$interface: nesting with a subclass is not reported" is_silent nested "$interface" "$KINDS"
	done
	for interface in c rust; do
		check "$interface: a report names the visitor's own function" visitor_is_named "$interface"
	done
	check "nesting without a subclass is reported" \
		is_reported "possible recursive locking" "at: call_local" unmarked_nesting c per-cpu
	;;
inversion)
	load_scenarios
	check "a local_lock_t under a lock that an interrupt takes is not reported" \
		is_silent local_lock_inversion c per-cpu
	if [ -n "$SPINNING_PER_CPU" ]; then
		check "ours is reported, since a visitor could deadlock it" \
			is_reported "HARDIRQ-safe -> HARDIRQ-unsafe" "lock(guarded_lock" ported_local_lock_inversion c per-cpu
	else
		check "nor is ours, where interrupts are threads" is_silent ported_local_lock_inversion c per-cpu
	fi
	;;
*) skip_all "it switches lockdep off until the next boot; set CASE to order, interrupt, nesting or inversion to allow that" ;;
esac
finish
