#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The installed `finelock` command, against the real module.
#
# guest: shared
# guest: GUEST_ENV=CASE=lockdown LONG=1
# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/command.sh
. "$HERE/lib/command.sh"

saved() {
	grep -cs '"verdict": "pass"' "$1" || :
}

has_saved() {
	[ -e "$1" ] && [ "$(saved "$1")" -ge "$2" ]
}

list_names_the_modules_algorithms() {
	exits 0 finelock list
	assert "$(echo "$RESULT" | awk 'NR > 1 { print $1, $2, $3 }')" = \
		"$(awk '!/^#/ { print $1, $2, $3 }' "$LAB/algorithms")"
}

the_command_and_the_module_have_one_version() {
	local version
	version=$(cat /sys/module/finelock/version)
	exits 0 finelock --version
	assert "$RESULT" = "finelock $version${NEWLINE}module $version"
}

run_shows_the_modules_result() {
	# Not by `exits`, which would add any warning that the machine is busy.
	RESULT=$(finelock run --algo spinlock --threads 1 iterations=100)
	expect_pass
	assert "$RESULT" = "$(cat "$LAB/result")"
	RESULT=$(finelock run --json --threads 1 --duration-ms 20)
	assert "$RESULT" = "$(cat "$LAB/result.json")"
}

exit_codes_follow_theory() {
	exits 0 finelock run turn-only --threads 1 iterations=9 stall_ms=50
	expect verdict = stalled
	exits 2 finelock run spinlock memory=unfenced
	said "$(cat "$LAB/error")"
	exits 1 finelock run tree threads=1 iterations=9 --expect violated
	# One entry each all but never collides, and theory says that it should.
	status=0
	RESULT=$(finelock run none iterations=1 ncs_ns=1) || status=$?
	if is expected = yes; then assert "$status" = 0; else assert "$status" = 1; fi
}

a_busy_module_is_no_usage_error() {
	start duration_ms=600000 cpus=0
	exits 3 finelock run
	said "another run is in progress"
}

# launched_says PATTERN
launched_says() {
	grep -Eq "$1" "$SCRATCH/launched"
}

a_run_shows_its_counts_and_a_signal_stops_it() {
	with_cpus 2 true
	# Even threads that share a core are caught inside so long a section.
	launch run none threads=2 cs_ns=1ms duration_ms=1h
	eventually launched_says 'entries: [1-9][0-9,]*; violations: [1-9]'
	kill -INT "$COMMAND"
	ends_with 130
	said "verdict: violated"
	status_is idle
}

a_sweep_becomes_a_report() {
	exits 0 finelock sweep tree,mutex threads=1 duration_ms=20 --repeat 2 --label '<script>'
	said "8 of 8 runs passed"
	exits 0 finelock report --out report.html --csv report.csv
	assert "$(grep -c '"kernel threads"' report.csv)" = 8
	grep -q '&lt;script&gt;' report.html
	assert "$(grep -c '<script' report.html)" = 0
	exits 0 finelock compare results.json results.json
	said "0 regressions in 4 comparisons"
}

a_sweep_leaves_out_what_the_module_refuses() {
	exits 0 finelock sweep tree,spinlock memory=fenced,unfenced threads=1 cs_ns=0 iterations=9 -r 2 -o some.json
	said "left out 1 combination"
	assert "$(saved some.json)" = 6
}

a_curve_leaves_out_the_locks_that_have_no_slots() {
	exits 0 finelock sweep tree,fine-spinlock,spinlock slots=1,64 threads=1 cs_ns=0 iterations=9 -r 1 -o slots.json
	said "left out 2 combinations"
	said "N=64"
}

our_spinlock_stands_beside_the_kernels() {
	exits 0 finelock sweep tree,fine-spinlock,spinlock threads=1 cs_ns=0 iterations=9 -r 1 -o via.json
	said "no rival (tree)"
	assert "$(echo "$RESULT" | grep -c 'no rival')" = 1
}

a_report_keeps_the_spinlocks_modes_apart() {
	local late parameter=/sys/module/finelock/parameters/spin_queue_late
	defer "echo $(cat "$parameter") >$parameter"
	for late in 0 1; do
		echo "$late" >"$parameter"
		exits 0 finelock sweep fine-spinlock threads=1 cs_ns=0 iterations=9 -r 1 -o "late$late.json"
	done
	! grep -q '"variant": "rt-mutex"' late0.json || skip "PREEMPT_RT has no such modes"
	exits 0 finelock report late0.json late1.json --svg -
	said "fine-spinlock variant=queue-at-once: "
	said "fine-spinlock variant=queue-late: "
}

result_json_opens_as_it_is() {
	passes algo=tree threads=1 iterations=100
	exits 0 finelock report "$LAB/result.json" --csv -
	said ",$(grep entries_per_s "$LAB/result" | cut -d ' ' -f 2),"
}

a_signal_ends_the_run_and_keeps_the_results() {
	launch sweep tree threads=1 duration_ms=50 --repeat 9999 --out cut.json
	eventually has_saved cut.json 2
	exits 3 finelock run
	said "another finelock"
	kill -INT "$COMMAND"
	ends_with 130
	status_is idle
	exits 0 finelock report cut.json --csv -
	assert "$(echo "$RESULT" | wc -l)" = $(($(saved cut.json) + 1))
}

without_root_only_native_threads_run() {
	exits 4 as_nobody "$FINELOCK run"
	said sudo
	exits 0 as_nobody "$FINELOCK run --native --threads 1 iterations=9"
	expect_pass
	expect variant = native
}

a_missing_module_is_named() {
	defer ensure_loaded
	rmmod finelock
	exits 4 finelock run
	said "modprobe finelock"
}

a_missing_debugfs_is_named() {
	unshare -m true || skip "needs mount namespaces"
	exits 4 unshare -m sh -c "umount -l '$DEBUGFS' && finelock list"
	said "mount -t debugfs"
}

# Only a reboot undoes this, so it has a guest of its own.
lockdown_is_named() {
	echo integrity >/sys/kernel/security/lockdown || skip "needs a kernel with lockdown"
	exits 4 finelock run
	said "locked down"
}

begin
need_command
FINELOCK=$(command -v finelock)
if [ "${CASE-}" = lockdown ]; then
	check_each lockdown_is_named
else
	check_each list_names_the_modules_algorithms run_shows_the_modules_result \
		the_command_and_the_module_have_one_version \
		exit_codes_follow_theory a_busy_module_is_no_usage_error a_sweep_becomes_a_report \
		a_sweep_leaves_out_what_the_module_refuses result_json_opens_as_it_is \
		a_run_shows_its_counts_and_a_signal_stops_it a_curve_leaves_out_the_locks_that_have_no_slots \
		our_spinlock_stands_beside_the_kernels a_report_keeps_the_spinlocks_modes_apart \
		a_signal_ends_the_run_and_keeps_the_results without_root_only_native_threads_run \
		a_missing_module_is_named a_missing_debugfs_is_named
fi
finish
