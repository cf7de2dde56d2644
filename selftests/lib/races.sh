# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# For a test that waits for a race to show.

HIDDEN_BY=

# shows VERDICT REQUEST...: a race, so it gets several runs. Only those count
# against it before which the host was seen to run two CPUs at once. With a
# cause in HIDDEN_BY, a race that never shows is a skip.
shows() {
	local verdict="$1" attempt=0 fair_attempts=0
	shift
	while [ $((attempt += 1)) -le 100 ]; do
		run "$@" cpus=0-1 duration_ms=300
		if is verdict = "$verdict"; then
			expect expected = "${EXPECTED:-yes}"
			return
		fi
		starved_by_design || expect verdict = pass
		! cpus_run_in_parallel || fair_attempts=$((fair_attempts + 1))
		[ "$fair_attempts" -lt 50 ] || break
	done
	[ "$fair_attempts" -ge 25 ] ||
		skip "$NO_RACES, but in $fair_attempts of 100 tries"
	[ -z "$HIDDEN_BY" ] || skip "not $verdict in $attempt runs: $HIDDEN_BY"
	fail "not $verdict in $attempt runs, though two CPUs ran at once in $fair_attempts"
}
