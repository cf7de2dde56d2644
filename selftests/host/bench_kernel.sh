#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# make bench-kernel links, runs and sums up. No time is judged.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

summarise() {
	printf '%s\n' "$@" | awk -v judge=1 -f "$PROJECT/selftests/bench/summary.awk"
}

the_kernels_code_runs_in_a_process() {
	succeeds project_make bench-kernel ROUNDS=1 ONLY=fast
	grep -E '^c +per-cpu +[0-9]' <<<"$OUT"
	grep -E '^rust +fast +1024 ' <<<"$OUT"
	grep -E '^rust fast for 2 alone, over c fast .* (met|MISSED)$' <<<"$OUT"
}

the_spinlock_has_its_rows_and_its_hash_table() {
	succeeds project_make bench-kernel ROUNDS=1 ONLY=fine-spinlock
	grep -E '^rust +fine-spinlock +1024 ' <<<"$OUT"
	grep -E '^c +fine-spinlock +two-threads .* 1048576$' <<<"$OUT"
	grep -E '^rust +fine-spinlock +in-turns ' <<<"$OUT"
	grep -E '^c fine-spinlock alone, over c one-fence .* (met|MISSED)$' <<<"$OUT"
	grep -E '^two CPUs: fairness of rust fine-spinlock, at least .* (met|MISSED)$' <<<"$OUT"
}

a_guest_says_whether_it_is_emulated() {
	succeeds project_make bench-kernel IN=guest ACCEL=tcg ROUNDS=1 ONLY=fast
	grep -E '^c +fast +2 ' <<<"$OUT"
	[[ $OUT == *"The CPUs are emulated"* && $OUT != *Target* ]]
}

ratios_are_taken_within_a_round() {
	succeeds summarise "cost c spinlock 0 alone 1000 4000 10000" "[ 1.5] x: cost c fast 2 alone 3000 2000 20000" \
		"cost c spinlock 0 0 8000/5000/1000 8000/5000/1000 8000/5000/1000" \
		"cost c fast 2 0 4000/7500/100/9 4000/7500/100/700 4000/7500/100/300" \
		"cost rust fast 2 alone 6000 4000 9000" "cost c triangle 2 alone 1 1 1" \
		"cost c per-cpu 0 alone 1000 1000 1000" "cost rust per-cpu 0 alone 1100 1300 9000"
	grep -E '^c +fast +2 +3.00 +567% +2.00$' <<<"$OUT"
	grep -E '^c +fast +2 +4.00 +0% +0.50 +0 +0.800 +0.010 +400 +300$' <<<"$OUT"
	grep -E '^rust fast for 2 alone, over c fast +2.000 +1.40 +MISSED$' <<<"$OUT"
	grep -E '^rust per-cpu alone, over c per-cpu +1.300 +1.40 +met$' <<<"$OUT"
	[[ $OUT != *triangle* ]]
}

bad_settings_are_refused() {
	local setting
	for setting in ROUNDS=42 ROUNDS=x RACES=2 IN=host ONLY=/ ROWS=some; do
		fails project_make bench-kernel "$setting"
		[[ $ERR == *"$setting"* ]]
	done
	fails project_make bench-kernel ARCH=arm64
	[[ $ERR == *"x86-64 host only"* ]]
}

run_cases ratios_are_taken_within_a_round bad_settings_are_refused \
	--long the_kernels_code_runs_in_a_process a_guest_says_whether_it_is_emulated \
	the_spinlock_has_its_rows_and_its_hash_table
