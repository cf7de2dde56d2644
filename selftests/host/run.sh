#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `make run` shows its table, and passes a request on as text.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

the_table_shows_three_locks_pass_and_the_control_fail() {
	local algo
	succeeds project_make run
	for algo in nested tree spinlock; do
		grep -E "^$algo +pass +[1-9][0-9]* +0( +[0-9]+){4}$" <<<"$OUT"
	done
	grep -E '^none +violated +[0-9]+ +[1-9]' <<<"$OUT"
	[[ $OUT != *"(emulated)"* || $OUT == *"say nothing about hardware"* ]]
}

a_request_prints_its_result() {
	succeeds project_make run SMP=2 ARGS='algo=tree cs_ns=200 duration_ms=100'
	grep -E '^algo: +tree$' <<<"$OUT"
	grep -E '^cs_ns: +200$' <<<"$OUT"
	grep -E '^verdict: +pass$' <<<"$OUT"
}

the_abi_file_names_every_debugfs_file() {
	succeeds job 'ls -d /sys/kernel/debug/finelock/*'
	diff <(sort <<<"$OUT") <(sed -n 's/^What:\s*//p' "$PROJECT/Documentation/ABI/testing/debugfs-finelock" | sort)
}

a_request_is_never_expanded() {
	local mark=$SCRATCH/expanded
	fails project_make run SMP=1 ARGS="\$(x)'\"=1 \$(shell touch $mark) \`touch $mark\`; touch $mark"
	[[ ! -e $mark && $ERR == *refused*"\$(x)'"* ]]
}

run_cases the_table_shows_three_locks_pass_and_the_control_fail a_request_prints_its_result \
	the_abi_file_names_every_debugfs_file a_request_is_never_expanded
