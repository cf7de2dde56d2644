#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# TaskLock, Semaphore and Termination, from a module that depends on finelock.
# lockdep switches itself off after a report, so those cases get their own boot.
#
# guest: shared
# guest: KERNEL=debug,rt-debug GUEST_ENV=CASE=lockdep

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

CASES=48

# log_from MODULE [PARAMETER]: what it logs as it loads.
log_from() {
	local name="$1"
	shift
	log_of insmod "$FINELOCK_MODULES/$name.ko" "$@"
	rmmod "$name"
}

# ended_well RESULT
ended_well() {
	case $1 in
	"Ok(())") ;;
	# A kernel without CONFIG_SYMBOLIC_ERRNAME gives the number.
	"Err(ENOTSUPP)" | "Err(Error(524))") skip "lockdep would rightly object" ;;
	*) fail "$1$NEWLINE$(grep 'not true' "$SCRATCH/cases")" ;;
	esac
}

runs_every_case() {
	log_from finelock_waits | sed -n 's/.*finelock_waits: //p' >"$SCRATCH/cases"
	assert "$(grep -Ec '^(nested|tree) ' "$SCRATCH/cases")" = "$CASES"
}

times_logged() {
	dmesg | grep -c "finelock_waits: $1" || true
}

has_logged() {
	[ "$(times_logged "$1")" -gt "$2" ]
}

only_a_fatal_signal_ends_a_plain_wait() {
	local before loader
	before=$(times_logged killed)
	defer "rmmod finelock_waits"
	insmod "$FINELOCK_MODULES/finelock_waits.ko" part=1 &
	loader=$!
	defer "kill -9 $loader 2>/dev/null; wait $loader"
	eventually has_logged "waiting to be killed" "$before"
	kill -STOP "$loader"
	sleep 0.2
	! has_logged killed "$before" || fail "SIGSTOP ended the wait"
	kill -9 "$loader"
	eventually has_logged "killed, and the lock is free" "$before"
}

a_suspend_freezes_tasks_that_wait() {
	local before frozen ended loader
	grep -qsw freeze /sys/power/state || skip "needs a kernel with CONFIG_SUSPEND"
	before=$(times_logged killed)
	frozen=$(times_logged "every task is frozen")
	ended=$(times_logged "every other wait succeeded")
	defer "rmmod finelock_waits"
	insmod "$FINELOCK_MODULES/finelock_waits.ko" part=4 &
	loader=$!
	defer "kill -9 $loader 2>/dev/null; wait $loader"
	eventually has_logged "waiting to be killed" "$before"
	# The module turns it back, once the freezer has done its work.
	! echo freeze 2>/dev/null >/sys/power/state || fail "nothing stopped the suspend"
	has_logged "every task is frozen" "$frozen" || fail "freezing failed"
	! has_logged killed "$before" || fail "the suspend ended the wait"
	kill -9 "$loader"
	eventually has_logged "every other wait succeeded" "$ended"
}

the_example_gets_every_letter() {
	assert_contains "$(log_from finelock_mailbox)" "the letters sum to 500500"
}

# is_reported PART HEADING
is_reported() {
	local log
	expect_report "$2"
	log=$(log_from finelock_waits "part=$1")
	assert_contains "$log" "$2"
	[ "$1" != 2 ] || assert_contains "$log" "lock(task_subject)"
}

begin
need_modules finelock_waits finelock_mailbox
check_each runs_every_case
grep -E '^(nested|tree) ' "$SCRATCH/cases" >"$SCRATCH/results"
while read -r line; do
	check "${line%: *}" ended_well "${line##*: }"
done <"$SCRATCH/results"
check_each only_a_fatal_signal_ends_a_plain_wait a_suspend_freezes_tasks_that_wait \
	the_example_gets_every_letter
if [ "${CASE-}" = lockdep ]; then
	check "lockdep is still on" grep -Eq 'debug_locks: +1' /proc/lockdep_stats
	check "ABBA with a mutex is reported" is_reported 2 "possible circular locking"
	check "a wait under a spinlock is reported" is_reported 3 "sleeping function called from invalid context"
fi
finish
