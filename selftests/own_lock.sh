#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Another module's lock is listed, judged and removed as it should be.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/races.sh
. "$HERE/lib/races.sh"

# register [PARAMETER...]
register() {
	defer "rmmod finelock_own 2>/dev/null"
	insmod "$FINELOCK_MODULES/finelock_own.ko" "$@"
}

counted() {
	cat "/sys/module/finelock_own/parameters/$1"
}

# example MODULE ALGORITHM WAIT
example() {
	defer "rmmod $1"
	insmod "$FINELOCK_MODULES/$1.ko"
	grep "^$2 *registered .*An example" "$LAB/algorithms"
	passes "algo=$2 cpus=0-1 duration_ms=100 read_percent=30 data_lines=2"
	expect class = registered
	expect wait = "$3"
	! rmmod finelock || fail "finelock was unloaded under $1"
}

a_sound_lock_passes_and_is_freed() {
	register name=My_Lock max_threads=2
	passes algo=my-lock duration_ms=200
	expect algo = My_Lock
	expect threads = 2
	expect latency_p99_ns -gt 0
	assert "$(counted live_locks)" = 0
	refused EINVAL 'algo=my-lock memory=unfenced' "only a bare algorithm"
	rmmod finelock_own
	refused EINVAL algo=my-lock "unknown algorithm"
	grep '"algo": *"My_Lock"' "$LAB/result.json"
}

a_lock_that_forgets_to_try_again_is_violated() {
	register flaw=race
	EXPECTED=no shows violated algo=own cs_ns=2000
	assert_contains "$(value reason)" "the lock let a writer in"
	is violations = 0 || assert_contains "$(dmesg | tail)" "finelock_own: taken is"
}

is_rescued() {
	[ "$(counted first_entries)" -gt 11 ]
}

# Without the others' holding back, the first thread would wait for the whole run.
an_unfair_lock_keeps_no_cpu_for_long() {
	register flaw=starve
	start algo=own cpus=0-1 duration_ms=5min
	eventually is_rescued
	stop
	expect violations = 0
}

a_fair_lock_that_keeps_a_thread_out_after_it_has_entered_starves_it() {
	register flaw=starve flags=2
	run algo=own cpus=0-1 ncs_ns=1
	expect verdict = starved
	expect expected = no
	assert "$(counted first_entries)" = 12
}

readers_that_take_no_lock_are_caught_unless_left_out() {
	register flaw=readers
	works algo=own cpus=0 iterations=99
	expect reads -gt 0
	works algo=own cpus=0-1 iterations=9 read_percent=0
	assert_contains "$(value untried)" "readers, as no entry read"
	EXPECTED=no shows violated algo=own cs_ns=10us
}

a_lock_that_its_module_forgets_leaves_with_it() {
	register flaw=forget copies=2
	rmmod finelock_own
	! grep ^own "$LAB/algorithms" || fail "it is still listed"
	refused EINVAL algo=own "unknown algorithm"
}

a_lock_that_lets_interrupts_in_is_violated_only_by_the_timer() {
	register flaw=timer
	passes algo=own cpus=0-1 context=irq cs_ns=50000 duration_ms=100
	EXPECTED=no shows violated algo=own cs_ns=50000 timer_ns=100us
}

readers_use_the_read_operation() {
	register
	works algo=own cpus=0-1 iterations=2000 read_percent=25%
	expect reads = "$(counted reads)"
	expect reads -gt 850
	expect reads -lt 1150
}

# is_called_with KEY BH-OFF IRQ-OFF
is_called_with() {
	register
	works algo=own cpus=0-1 iterations=50 "$1"
	assert "$(counted with_bh_off) $(counted with_irq_off) $(counted in_interrupts)" = "$2 $3 0"
}

the_timer_enters_from_an_interrupt() {
	register
	passes algo=own cpus=0-1 duration_ms=200 timer_ns=1ms
	expect context = irq
	expect timer_entries -gt 0
	expect timer_entries = "$(counted in_interrupts)"
}

# fails_the_run FLAW ERRNO CAUSE
fails_the_run() {
	register "flaw=$1"
	refused "$2" 'algo=own duration_ms=1h' "$3"
	assert "$(counted live_locks)" = 0
}

# is_not_registered CAUSE PARAMETER...
is_not_registered() {
	local cause="$1" before
	shift
	before=$(cat "$LAB/algorithms")
	! register "$@" || fail "it was registered"
	assert_contains "$(cat "$LAB/error")" "$cause"
	assert_contains "$(dmesg | tail -n 5)" "$cause"
	assert "$(cat "$LAB/algorithms")" = "$before"
}

unloading_stops_its_own_run() {
	register
	start algo=own cpus=0-1 duration_ms=1h timer_ns=1ms
	eventually has_entries
	rmmod finelock_own
	await_run
	expect verdict = stopped
	has_no_kthreads
}

unloading_leaves_another_run_alone() {
	register
	start algo=tree cpus=0-1 duration_ms=1h
	rmmod finelock_own
	sleep 0.1
	status_is running
}

a_sweep_and_its_report_include_it() {
	command -v finelock || skip "needs the finelock command in PATH"
	register name=My_Lock 'summary=<b>mine'
	cd "$SCRATCH"
	finelock sweep --algo my_lock,rwlock,fast --threads 2 --via c --context task,irq --read-percent 50 \
		--data-lines 4 --cs-ns 0 --duration-ms 20 --repeat 2
	finelock report --out report.html --csv results.csv
	grep -c 'My_Lock.*"c","irq",.*,50,4,' results.csv | grep -x 2
	grep -q 'via=c context=irq read_percent=50 data_lines=4' report.html
	grep -q My_Lock report.html
	finelock sweep --dry-run | grep -q algo=My_Lock
}

begin
need_cpus 2
need_modules finelock_own finelock_ticket finelock_guarded
check "the C example passes" example finelock_ticket my-ticket spin
check "the Rust example passes" example finelock_guarded my-mutex sleep
check_each a_sound_lock_passes_and_is_freed a_lock_that_forgets_to_try_again_is_violated \
	a_lock_that_lets_interrupts_in_is_violated_only_by_the_timer readers_use_the_read_operation \
	the_timer_enters_from_an_interrupt an_unfair_lock_keeps_no_cpu_for_long \
	a_fair_lock_that_keeps_a_thread_out_after_it_has_entered_starves_it \
	readers_that_take_no_lock_are_caught_unless_left_out a_lock_that_its_module_forgets_leaves_with_it
check "context=task turns nothing off" is_called_with context=task 0 0
check "context=bh turns bottom halves off" is_called_with context=bh 100 0
check "context=irq turns interrupts off" is_called_with context=irq 0 100
check "a lock that skips the critical section is no pass" fails_the_run skip EIO "without running the critical"
check "a lock that fails ends the run" fails_the_run error EIO "entry failed (error 110)"
check "a lock that cannot be made ends the run" fails_the_run init EIO "init failed (error 19)"
check "a lock that is too large ends the run" fails_the_run huge ENOMEM "not enough memory"
for name in 9lives 'a=b' '<b>' 'é' aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa; do
	check "the name $name is refused" is_not_registered "a name is a letter" "name=$name"
done
check "a class's name is refused" is_not_registered "a whole class" name=Safe
check "an algorithm's name is refused" is_not_registered "'Yang_Anderson': the name is taken" name=Yang_Anderson
check "a registered name is refused" is_not_registered "'own1': the name is taken" name=own1 copies=2
check "a long summary is refused" is_not_registered "a summary is" "summary=$(printf '%0121d' 0)"
check "a table without write is refused" is_not_registered "no write operation" flaw=no-write
check "an unknown flag is refused" is_not_registered "unknown flag" flags=4
check "the 33rd lock is refused" is_not_registered "32 locks are registered" copies=33
check_each unloading_stops_its_own_run unloading_leaves_another_run_alone a_sweep_and_its_report_include_it
check "finelock unloads after them" unloads
finish
