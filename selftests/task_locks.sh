#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# TaskLock, Semaphore and Termination, from a module that depends on finelock.
# lockdep switches itself off after a report, so those cases get their own boot.
#
# guest: shared
# guest: KERNEL=lockdep,debug,rt-debug GUEST_ENV=CASE=lockdep

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

without_lockdep() {
	[ ! -e /proc/lockdep ] || skip "lockdep would rightly object"
	"$@"
}

works_through() {
	check "$1: slots run out and come back" scenario slots "$1" nested tree
	check "$1: tasks take turns by predicate" scenario turns "$1" nested tree
	check "$1: a wait for any says which held" scenario any "$1" nested tree
	check "$1: a holder sleeps and a rival times out" scenario timeouts "$1" nested tree
	check "$1: a signal ends a wait" scenario signals "$1" nested tree
	check "$1: waiters give up among leavers" scenario among_leavers "$1" nested tree
	check "$1: a waiter leaves though a holder stays" scenario holder_stays "$1" nested tree
	check "$1: a forgotten guard gives no second" without_lockdep scenario forgotten "$1" nested tree
	check "$1: real-time tasks share a CPU" scenario real_time "$1" nested tree
	check "$1: tree is the default, and nested is for a few" scenario sizes "$1" tree
	check "$1: a large value is made in place" scenario in_place "$1" tree
	check "$1: a semaphore keeps to its permits" scenario semaphore "$1" tree
	check "$1: an observer waits for all workers" scenario termination "$1" tree
	check "$1: up needs no slot" scenario up_with_no_slot "$1" tree
	check "$1: stir and settle need no slot" scenario settle_with_no_slot "$1" tree
}

has_logged() {
	dmesg | sed "1,/$MARK\$/d" | grep -q "finelock_test: $1"
}

# start_waiter SCENARIO: runs it in the process WAITER, until that waits to be killed.
start_waiter() {
	MARK="$1 $$ at $(now_ms)"
	echo "$MARK" >/dev/kmsg
	try_scenario "$1" &
	WAITER=$!
	defer "kill -9 $WAITER 2>/dev/null; wait $WAITER"
	eventually has_logged "waiting to be killed"
}

# kill_waiter LAST-WORDS
kill_waiter() {
	kill -9 "$WAITER"
	eventually has_logged "$1"
	assert -z "$(cat "$SCENARIOS/error")"
}

only_a_fatal_signal_ends_a_plain_wait() {
	start_waiter killed
	kill -STOP "$WAITER"
	sleep 0.2
	! has_logged killed || fail "SIGSTOP ended the wait"
	kill_waiter killed
}

a_suspend_freezes_tasks_that_wait() {
	grep -qsw freeze /sys/power/state || skip "needs a kernel with CONFIG_SUSPEND"
	start_waiter frozen
	# The module turns it back, once the freezer has done its work.
	! echo freeze 2>/dev/null >/sys/power/state || fail "nothing stopped the suspend"
	has_logged "every task is frozen" || fail "freezing failed"
	! has_logged killed || fail "the suspend ended the wait"
	kill_waiter "every other wait succeeded"
}

the_example_gets_every_letter() {
	defer "rmmod finelock_mailbox"
	assert_contains "$(log_of insmod "$FINELOCK_MODULES/finelock_mailbox.ko")" "the letters sum to 500500"
}

# is_reported SCENARIO HEADING [DETAIL]
is_reported() {
	local log
	expect_report "$2"
	log=$(log_of scenario "$1")
	assert_contains "$log" "$2"
	assert_contains "$log" "${3-}"
}

begin
need_modules finelock_mailbox
load_scenarios
for interface in rust-sleeping rust-spinning; do works_through "$interface"; done
check_each only_a_fatal_signal_ends_a_plain_wait a_suspend_freezes_tasks_that_wait \
	the_example_gets_every_letter
if [ "${CASE-}" = lockdep ]; then
	check "lockdep is still on" grep -Eq 'debug_locks: +1' /proc/lockdep_stats
	check "ABBA with a mutex is reported" is_reported both_orders "possible circular locking" "lock(mutex_rival)"
	check "a wait under a spinlock is reported" \
		is_reported under_a_spinlock "sleeping function called from invalid context"
fi
finish
