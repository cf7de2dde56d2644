#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `make run` shows its table, and passes a request on as text. `make report`
# fits its guest to the host.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

the_table_shows_the_locks_pass_and_the_control_fail() {
	local algo
	succeeds project_make run
	for algo in fine-spinlock nested tree fast spinlock; do
		grep -E "^$algo +(pass|inconclusive) +[1-9][0-9]* +0( +[0-9]+){4}$" <<<"$OUT"
	done
	[[ $OUT != *"(emulated)"* || $OUT == *"say nothing about hardware"* ]]
	grep -E '^Not tried for .*tree.*: trylock' <<<"$OUT"
	need_contention
	grep -E '^none +violated +[0-9]+ +[1-9]' <<<"$OUT"
}

a_control_that_is_not_caught_fails_the_run() {
	capture job "$(sed 's/hammer none/hammer tree/' "$PROJECT"/scripts/guest/{load-lock,compare})" \
		GUEST_ENV=CPUS=0-1 RESULTS="$SCRATCH/blind"
	[[ $OUT == *"yet was not caught"* ]]
	[[ $OUT != *"races went untested"* ]] || skip "$NO_RACES"
	grep "'none' was not caught" "$SCRATCH/blind/refusal"
}

a_verdict_that_was_not_expected_fails_the_run() {
	fails project_make run ARGS='algo=alternation halt_after=1e9 duration_ms=50'
	[[ $OUT == *"expected: no"* && $ERR == *"which was not expected"* ]]
}

a_request_prints_its_result() {
	succeeds project_make run SMP=2 ARGS='algo=tree cs_ns=200 duration_ms=100'
	grep -E '^algo: +tree$' <<<"$OUT"
	grep -E '^cs_ns: +200$' <<<"$OUT"
	need_contention
	grep -E '^verdict: +pass$' <<<"$OUT"
}

the_abi_file_names_every_debugfs_file() {
	succeeds job 'ls -d /sys/kernel/debug/finelock/*'
	diff <(sort <<<"$OUT") <(sed -n 's/^What:\s*//p' "$PROJECT/Documentation/ABI/testing/debugfs-finelock" | sort)
}

# report_on_one_core [VARIABLE=VALUE...]
report_on_one_core() {
	local core
	core=$(taskset --cpu-list --pid $$ | grep -o '[0-9]*$')
	succeeds taskset --cpu-list "$core" make --no-print-directory -C "$PROJECT" report OUT="$SCRATCH/report" \
		ARGS='tree threads=1 iterations=9 --repeat 1' "$@"
}

a_report_has_no_more_cpus_than_the_host_unless_asked() {
	report_on_one_core
	grep '"online_cpus":1,' "$SCRATCH/report/results.json"
	[[ $ERR != *"this host only"* ]]
	report_on_one_core SMP=2
	grep '"online_cpus":2,' "$SCRATCH/report/results.json"
	[[ $ERR == *"warning: the guest has 2 CPUs, and this host only 1"* ]]
}

the_shell_of_a_guest_has_the_command() {
	local answer=$SCRATCH/answer
	: >"$answer"
	# shellcheck disable=SC2016,SC2094 # It types once the guest has greeted it.
	{
		timeout 600 sh -c 'until grep -q "ends the guest" "$0"; do sleep 0.2; done' "$answer"
		echo 'finelock run tree iterations=9; exit'
	} | project_make vm SMP=1 >"$answer"
	grep '^verdict: pass' "$answer"
}

a_request_is_never_expanded() {
	local mark=$SCRATCH/expanded
	fails project_make run SMP=1 ARGS="\$(x)'\"=1 \$(shell touch $mark) \`touch $mark\`; touch $mark"
	[[ ! -e $mark && $ERR == *refused*"\$(x)'"* ]]
}

run_cases the_table_shows_the_locks_pass_and_the_control_fail \
	--long a_control_that_is_not_caught_fails_the_run a_verdict_that_was_not_expected_fails_the_run \
	a_request_prints_its_result the_abi_file_names_every_debugfs_file a_request_is_never_expanded \
	a_report_has_no_more_cpus_than_the_host_unless_asked the_shell_of_a_guest_has_the_command
