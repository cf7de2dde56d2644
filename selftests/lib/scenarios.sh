# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Runs the scenarios of modules/finelock_test.

SCENARIOS=$DEBUGFS/finelock_test
SHARED_KINDS="tree yang-anderson triangle fast biased"
[ "$(sed 's/.*[-,]//' /sys/devices/system/cpu/possible)" -ge 8 ] || SHARED_KINDS="nested $SHARED_KINDS"
# shellcheck disable=SC2034 # For the tests.
KINDS="$SHARED_KINDS per-cpu"

# On PREEMPT_RT a per-CPU lock is a spinlock_t: it has no fast path, and a visit fences nobody.
SPINNING_PER_CPU=per-cpu
! uname -v | grep -q PREEMPT_RT || SPINNING_PER_CPU=

with_a_fast_path() {
	[ -n "$SPINNING_PER_CPU" ] || skip "on PREEMPT_RT a per-CPU lock has no fast path"
	"$@"
}

# Loads it until the test ends. finelock cannot be unloaded meanwhile.
load_scenarios() {
	need_cpus 2
	need_modules finelock_test
	trap 'rmmod finelock_test 2>/dev/null; rm -rf "$SCRATCH"' EXIT
	check "the test module loads" insmod "$FINELOCK_MODULES/finelock_test.ko"
}

# try_scenario NAME [INTERFACE KIND]: true if it ran, and met every expectation.
try_scenario() {
	echo "$*" >"$SCENARIOS/run"
}

# scenario NAME [INTERFACE KIND...]: runs it on each kind, and ends the case if it fails.
scenario() {
	local name="$1" interface="${2-none}" kind
	[ $# -gt 1 ] || set -- "$name" "$interface" tree
	shift 2
	# shellcheck disable=SC2048 # A word may hold a list.
	for kind in $*; do
		try_scenario "$name $interface $kind" || fail "$name $interface $kind: $(cat "$SCENARIOS/error")"
	done
}

# is_quiet NAME INTERFACE KIND: false if noise spoilt a count. Any other failure ends the case.
is_quiet() {
	! try_scenario "$@" 2>/dev/null || return 0
	grep '^noise: ' "$SCENARIOS/error" || fail "$*: $(cat "$SCENARIOS/error")"
	return 1
}

# is_caught NAME [INTERFACE KIND]: the scenario runs, and finds a fault.
is_caught() {
	! try_scenario "$@" 2>/dev/null && [ -n "$(cat "$SCENARIOS/error")" ]
}
