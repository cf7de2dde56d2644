# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Counts cases in the file $TALLY, a line for each.

# counted LABEL COUNTER COMMAND...: shows COMMAND's output, and adds its cases to
# the tally. If it fails and no case did, that is a failure of its own.
counted() {
	local label=$1 counter=$2 status=0
	shift 2
	say "testing: $label"
	"$@" </dev/null | tee "$SCRATCH/output" || status=$?
	awk -f "$PROJECT/scripts/count-$counter.awk" "$SCRATCH/output" >"$SCRATCH/cases"
	((status == 0)) || grep -q ^fail "$SCRATCH/cases" || echo "fail ended with status $status" >>"$SCRATCH/cases"
	while read -r outcome name; do echo "$outcome $label: $name"; done <"$SCRATCH/cases" >>"$TALLY"
}

summarise() {
	local passed failed skipped
	[[ -s $TALLY ]] || echo "fail no test was run" >"$TALLY"
	passed=$(grep -c ^pass "$TALLY") || true
	failed=$(grep -c ^fail "$TALLY") || true
	skipped=$(grep -c ^skip "$TALLY") || skipped=
	echo
	sed -n 's/^skip/SKIPPED/p' "$TALLY"
	sed -n 's/^fail/FAILED/p' "$TALLY"
	! grep -q '^skip.*runs no two CPUs at once' "$TALLY" ||
		echo "RACES WENT UNTESTED: this host did not run two CPUs at once. Use a quiet one with two cores."
	echo "$passed passed, $failed failed${skipped:+, $skipped skipped}"
	((failed == 0))
}
