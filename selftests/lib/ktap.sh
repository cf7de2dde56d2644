# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Cases and assertions, reported as KTAP.

KSFT_FAIL=1
KSFT_SKIP=4
NEWLINE='
'
export LC_ALL=C

# The count of cases looks for this reason.
# shellcheck disable=SC2034 # For the tests.
NO_RACES="this host runs no two CPUs at once"

cases=0
failures=0
deferred=:

# skip_all WHY
skip_all() {
	printf '%s\n' "KTAP version 1" "1..0 # SKIP $*"
	exit "$KSFT_SKIP"
}

ktap_begin() {
	SCRATCH=$(mktemp -d) || exit "$KSFT_FAIL"
	trap 'rm -rf "$SCRATCH"' EXIT
	trap 'exit "$KSFT_FAIL"' HUP INT TERM
}

# check NAME COMMAND...: one case. It runs in a subshell, and fails at the first
# command that does. What it prints is shown only then.
check() {
	local name="$1" status why
	shift
	[ "$cases" != 0 ] || echo "KTAP version 1"
	cases=$((cases + 1))
	: >"$SCRATCH/skipped"
	# Not under `if`, which would switch off -e.
	(
		trap 'status=$?; set +e; eval "$deferred"; exit "$status"' EXIT
		set -e
		"$@"
	) 3>&1 >"$SCRATCH/log" 2>&1
	status=$?
	if [ "$status" = 0 ]; then
		printf '%s\n' "ok $cases $name"
	elif [ -s "$SCRATCH/skipped" ]; then
		read -r why <"$SCRATCH/skipped"
		printf '%s\n' "ok $cases $name # SKIP $why"
	else
		tail -n 80 "$SCRATCH/log" | sed 's/^/# /'
		printf '%s\n' "not ok $cases $name"
		failures=$((failures + 1))
	fi
}

# check_each FUNCTION...: a case for each, named after it.
check_each() {
	local function
	for function; do check "$(echo "$function" | tr _ ' ')" "$function"; done
}

finish() {
	echo "1..$cases"
	[ "$failures" = 0 ] || exit "$KSFT_FAIL"
	exit 0
}

# The rest is for use inside a case.

fail() {
	printf '%s\n' "$*" >&2
	exit "$KSFT_FAIL"
}

skip() {
	printf '%s\n' "$*" >"$SCRATCH/skipped"
	exit "$KSFT_SKIP"
}

# note TEXT: shown even if the case passes.
note() {
	printf '%s\n' "# $*" >&3
}

# defer COMMAND: runs when the case ends, however it does; the latest first.
defer() {
	deferred="$*; $deferred"
}

# assert EXPRESSION...: as for test(1).
assert() {
	test "$@" || fail "not true: $*"
}

# contains TEXT PART
contains() {
	case $1 in
	*"$2"*) ;;
	*) return 1 ;;
	esac
}

assert_contains() {
	contains "$1" "$2" || fail "'$2' is not in:$NEWLINE$1"
}

# Milliseconds since boot, in steps of ten.
now_ms() {
	local uptime _
	read -r uptime _ </proc/uptime
	echo $((${uptime%.*} * 1000 + 1${uptime#*.} * 10 - 1000))
}

# eventually COMMAND...: waits for it to succeed. The bound only tells a hang.
eventually() {
	local deadline=$(($(now_ms) + 60000))
	until "$@"; do
		[ "$(now_ms)" -lt "$deadline" ] || fail "still not so after a minute: $*"
		sleep 0.02
	done
}
