# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the tests of the build and of the VM runner share. Each can be run alone.

# shellcheck source=scripts/lib/all.sh
. "$(dirname "$(realpath "${BASH_SOURCE[0]}")")/../../scripts/lib/all.sh"
# shellcheck source=selftests/lib/ktap.sh
. "$PROJECT/selftests/lib/ktap.sh"
"$PROJECT/scripts/setup"
make_scratch

# run_cases FUNCTION... [--long FUNCTION...]: a case passes if every command in it does. The
# long ones are for `make test-all`.
run_cases() {
	local name
	set +e
	for name; do
		if [[ $name != --long ]]; then check "${name//_/ }" traced "$name"; elif [[ -z ${LONG_CASES-} ]]; then break; fi
	done
	finish
}

traced() {
	set -E
	trap 'echo "line $LINENO failed: $BASH_COMMAND"' ERR
	"$1"
}

# Skips the rest of the case if a run in OUT proved nothing. The laboratory has already
# tried for some seconds, so only the guest's control of the host can excuse that.
need_contention() {
	[[ $OUT == *inconclusive* ]] || return 0
	assert_contains "$OUT" "${NO_RACES#this }"
	skip "$NO_RACES"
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
