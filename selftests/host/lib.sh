# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the tests of the build and of the VM runner share. Each can be run alone.

# shellcheck source=scripts/lib/all.sh
. "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/../../scripts/lib/all.sh"
"$PROJECT/scripts/setup"
make_scratch

# run_cases FUNCTION... [--long FUNCTION...]: a case passes if every command in it does. The
# long ones are for `make test-all`.
run_cases() {
	local name names=() number=0 failed=0
	for name; do
		if [[ $name != --long ]]; then names+=("$name"); elif [[ -z ${LONG_CASES-} ]]; then break; fi
	done
	echo "KTAP version 1"
	echo "1..${#names[@]}"
	set +e
	for name in "${names[@]}"; do
		: >"$SCRATCH/directive"
		(
			set -eE
			trap 'echo "line $LINENO failed: $BASH_COMMAND"' ERR
			"$name"
		) >"$SCRATCH/log" 2>&1
		# shellcheck disable=SC2181 # An `if` would switch off -e inside the case.
		if (($? == 0)); then
			echo "ok $((++number)) ${name//_/ }$(<"$SCRATCH/directive")"
		else
			tail -n 60 "$SCRATCH/log" | sed 's/^/# /'
			echo "not ok $((++number)) ${name//_/ }"
			failed=1
		fi
	done
	return "$failed"
}

# Skips the rest of the case if a run in OUT proved nothing. The laboratory has already
# tried for some seconds, so it is the host that is busy.
need_contention() {
	[[ $OUT == *inconclusive* ]] || return 0
	echo " # SKIP the threads hardly met: this host runs no two CPUs at once" >"$SCRATCH/directive"
	exit 0
}

# Both leave the command's stdout in OUT and its stderr in ERR.
succeeds() {
	capture "$@"
	((STATUS == 0))
}

fails() {
	capture "$@"
	((STATUS != 0))
}

capture() {
	STATUS=0
	OUT=$("$@" 2>"$SCRATCH/stderr") || STATUS=$?
	ERR=$(<"$SCRATCH/stderr")
	printf '%s\n' "$OUT" "$ERR"
}

# The project's make, from any folder.
project_make() {
	make --no-print-directory -C "$PROJECT" "$@"
}

# job SCRIPT [VARIABLE=VALUE...]
job() {
	echo "$1" >"$SCRATCH/job"
	project_make vm JOB="$SCRATCH/job" SMP=2 CLI=0 "${@:2}"
}
