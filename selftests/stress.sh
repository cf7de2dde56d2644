#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Many loads, many requests, and every operation racing every other. The long
# tests do ten times as much, or more.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

CYCLES=$(scaled 5 200)
REQUESTS=$(scaled 500 10000)
RACE_SECONDS=$(scaled 3 30)
: "${FINELOCK_SEED:=1}"

loads_runs_and_unloads() {
	local cycle=0 algo algos
	defer ensure_loaded
	algos=$(algorithms safe)
	while :; do
		for algo in $algos; do
			[ $((cycle += 1)) -le "$CYCLES" ] || break 2
			reload
			works "algo=$algo cpus=0-1 iterations=2"
		done
	done
	unloads
}

mangled_requests_are_answered() {
	local counts
	cd "$LAB" || exit
	# shellcheck disable=SC2046 # A word for each.
	counts=$("$HERE/mangle" "$FINELOCK_SEED" "$REQUESTS" $(algorithms '.*'))
	note "seed $FINELOCK_SEED: ${counts% *} ran, ${counts#* } were refused"
	assert "${counts% *}" -ge $((REQUESTS / 100))
	assert "${counts#* }" -ge $((REQUESTS / 2))
	works iterations=1
}

# Plain files take every request and explain nothing.
the_mangler_catches_a_bad_laboratory() {
	cd "$SCRATCH" || exit
	touch run error result
	echo idle >status
	assert_contains "$("$HERE/mangle" 1 500 nested 2>&1)" "E2BIG is for more than a page"
}

everything_races() {
	local wins
	needs_the_module_file
	defer ensure_loaded
	wins=$("$HERE/race" "$RACE_SECONDS" "$LAB" "$FINELOCK_KO") || fail "$wins"
	note "$wins"
	status_is idle
	unloads
}

begin
need_cpus 2
check "load, run and unload $CYCLES times" loads_runs_and_unloads
check "$REQUESTS mangled requests are each run, or refused with a cause" mangled_requests_are_answered
check_each the_mangler_catches_a_bad_laboratory
check "run, stop, readers, kill -9 and rmmod race" everything_races
finish
