#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A test that cannot run says why, and a case that fails is reported.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/skips.sh
. "$HERE/lib/skips.sh"

without_debugfs() {
	unshare -m sh -c "for path in \$(awk '\$3 == \"debugfs\" { print \$2 }' /proc/mounts); do
		umount -l \$path; done; $1"
}

# An installed module would be found by modprobe.
without_the_module() {
	printf '#!/bin/sh\nexit 1\n' >"$SCRATCH/modprobe"
	chmod +x "$SCRATCH/modprobe"
	defer ensure_loaded
	rmmod finelock
	(PATH=$SCRATCH:$PATH && all_skip "the module finelock is not loaded")
}

# reports COMMAND LINE STATUS: what a test with that one case prints, and ends with.
reports() {
	local output status=0
	output=$(sh -c '. "$1"; begin; check case eval "$2"; finish' "$0" "$HERE/lib/lab.sh" "$1") || status=$?
	assert_contains "$output" "$NEWLINE$2${NEWLINE}1..1"
	assert "$status" = "$3"
}

a_case_fails_when_it_should() {
	local command
	reports true "ok 1 case" 0
	reports "skip why" "ok 1 case # SKIP why" 0
	for command in "false; true" "assert 1 = 2" "defer true; false" "run algo=nope" \
		"passes algo=turn-only halt_after=0 stall_ms=1" "run cpus=0 iterations=1; expect nokey != 1" \
		"refused EINVAL iterations=1" "refused EBUSY algo=nope" "refused EINVAL algo=nope elsewhere"; do
		reports "$command" "not ok 1 case" 1
	done
}

an_inconclusive_run_is_skipped_only_on_a_host_that_shows_no_race() {
	local threads never_meets
	for threads in 2 4; do
		never_meets="ask() { RESULT='threads: $threads${NEWLINE}verdict: inconclusive'; }; run algo=tree"
		reports "cpus_run_in_parallel() { true; }; $never_meets" "not ok 1 case" 1
		reports "cpus_run_in_parallel() { false; }; $never_meets" "ok 1 case # SKIP $NO_RACES" 0
	done
}

begin
check "without root every test skips" all_skip "needs root" as_nobody
check "without debugfs every test skips" all_skip "debugfs is not mounted" without_debugfs
check "without the module every test skips" without_the_module
check_each a_case_fails_when_it_should an_inconclusive_run_is_skipped_only_on_a_host_that_shows_no_race
finish
