#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The count that ends `make test` never takes a skip, a crash or silence for a pass.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

# shellcheck source=scripts/lib/kselftest.sh
. "$PROJECT/scripts/lib/kselftest.sh"
# shellcheck source=scripts/lib/tally.sh
. "$PROJECT/scripts/lib/tally.sh"

install_runner "$SCRATCH"
mkdir "$SCRATCH/mock"
echo mock:test.sh >"$SCRATCH/kselftest-list.txt"

# run_mock STATUS LINE...: the real runner, on a test that prints the LINEs.
run_mock() {
	printf '%s\n' '#!/bin/sh' 'cat <<END' "${@:2}" END "exit $1" >"$SCRATCH/mock/test.sh"
	chmod +x "$SCRATCH/mock/test.sh"
	"$SCRATCH/run_kselftest.sh" | cat || true
}

# counts_as COUNTER OUTCOMES
counts_as() {
	local found
	found=$(awk -f "$PROJECT/scripts/count-$1.awk" | cut -d ' ' -f 1 | xargs)
	echo "counted: $found"
	[[ $found == "$2" ]]
}

each_case_counts() {
	run_mock 1 1..3 'ok 1 a' 'not ok 2 b' 'ok 3 c # SKIP why' | counts_as ktap "pass fail skip"
	run_mock 0 'ok 1 a' '# ok 2 is only a remark' 1..1 | counts_as ktap pass
}

a_skipped_test_is_no_pass() {
	run_mock 4 '1..0 # SKIP not root' | counts_as ktap skip
	run_mock 0 1..0 | counts_as ktap skip
}

a_case_on_the_host_whose_threads_hardly_met_is_no_pass() {
	cat >"$SCRATCH/mock/test.sh" <<-END
		#!/bin/bash
		. ${PROJECT@Q}/selftests/host/lib.sh
		judged() { succeeds echo "verdict: \$*"; need_contention; [[ \$OUT == *pass ]]; }
		busy() { judged inconclusive, and this host runs no two CPUs at once; }
		unexcused() { judged inconclusive; }
		sound() { judged pass; }
		broken() { judged violated; }
		run_cases busy unexcused sound broken
	END
	chmod +x "$SCRATCH/mock/test.sh"
	capture "$SCRATCH/run_kselftest.sh"
	counts_as ktap "skip fail pass fail" <<<"$OUT"
	TALLY=$SCRATCH/tally
	counted mock ktap echo "$OUT"
	fails summarise
	[[ $(tail -n 2 <<<"$OUT") == "RACES WENT UNTESTED"*"1 passed, 2 failed, 1 skipped" ]]
}

a_missing_or_unmet_plan_fails() {
	run_mock 0 'ok 1 a' | counts_as ktap "pass fail"
	run_mock 0 1..2 'ok 1 a' | counts_as ktap "pass fail"
	run_mock 0 '' | counts_as ktap fail
}

a_crash_fails() {
	run_mock 139 1..1 'ok 1 a' | counts_as ktap "pass fail"
	run_mock 0 1..1 'ok 1 a' | sed '/^ok 1/,$d' | counts_as ktap "pass fail"
	counts_as ktap fail </dev/null
}

our_own_runner_is_counted_alike() {
	run_mock 1 1..3 'ok 1 a' 'not ok 2 b' 'ok 3 c # SKIP why'
	mv "$SCRATCH"/mock/{test,fails}.sh
	run_mock 4 '1..0 # SKIP not root'
	fails env -C "$SCRATCH/mock" kselftest_override_timeout=60 sh "$PROJECT/selftests/lib/runner.sh" fails.sh test.sh
	counts_as ktap "pass fail skip skip" <<<"$OUT"
}

the_selftests_install_with_no_kernel_at_hand() {
	succeeds in_root make -C selftests install KDIR=/no/kernel OUTPUT="$SCRATCH/built" INSTALL_PATH="$SCRATCH/installed"
	[[ $ERR == *"not a configured kernel"*"will skip"* ]]
	ls "$SCRATCH"/installed/{requests.sh,mangle,lib/lab.sh,settings}
}

cargo_tests_count() {
	printf '%s\n' 'test a ... FAILED' 'test result: FAILED. 2 passed; 1 failed; 5 ignored; 0 measured' |
		counts_as cargo "pass pass fail"
}

a_test_gets_the_guests_that_suit_the_run() {
	printf '# guest: %s\n' shared SMP=8 'KERNEL=debug MEM=256' LONG=1 >"$SCRATCH/asks"
	[[ $(KERNEL=stock FINELOCK_LONG='' guests_for "$SCRATCH/asks" | xargs) == "shared SMP=8" ]]
	[[ $(KERNEL=debug FINELOCK_LONG=1 guests_for "$SCRATCH/asks" | wc -l) == 4 ]]
	[[ $(guests_for /dev/null) == shared ]]
}

running_no_test_fails() {
	fails project_make test STAGES=host TESTS=no-such-test
	[[ $OUT == *$'\n0 passed, 1 failed' ]]
}

lanes_are_a_number() {
	fails project_make test-all LANES=two
	[[ $ERR == *"LANES=two is not a whole number"* ]]
}

run_cases each_case_counts a_skipped_test_is_no_pass a_missing_or_unmet_plan_fails a_crash_fails \
	a_case_on_the_host_whose_threads_hardly_met_is_no_pass \
	our_own_runner_is_counted_alike the_selftests_install_with_no_kernel_at_hand \
	cargo_tests_count a_test_gets_the_guests_that_suit_the_run running_no_test_fails lanes_are_a_number
