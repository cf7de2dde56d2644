# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# What every test includes: requests to the laboratory, and their results.

unset CDPATH OMP_NUM_THREADS OMP_THREAD_LIMIT
HERE=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=selftests/lib/ktap.sh
. "$HERE/lib/ktap.sh"
# shellcheck source=selftests/lib/machine.sh
. "$HERE/lib/machine.sh"

DEBUGFS=$(awk '$3 == "debugfs" { print $2; exit }' /proc/mounts)
LAB=$DEBUGFS/finelock

# Skips the whole test unless the laboratory can be used.
begin() {
	[ "$(id -u)" = 0 ] || skip_all "needs root"
	! is_locked_down || skip_all "the kernel is under lockdown, which closes debugfs"
	[ -n "$DEBUGFS" ] || skip_all "debugfs is not mounted"
	[ -d "$LAB" ] || modprobe -q finelock 2>/dev/null || skip_all "the module finelock is not loaded"
	ktap_begin
}

# algorithms PATTERN [THREADS]: those of a matching class that take that many threads.
algorithms() {
	awk -v class="$1" -v threads="${2:-1}" '$2 ~ class && $3 >= threads && !/^#/ { print $1 }' "$LAB/algorithms"
}

most_threads() {
	awk -v algo="$1" '$1 == algo { print $3 }' "$LAB/algorithms"
}

ask() {
	printf '%s\n' "$*" >"$LAB/run" || fail "'$*' was refused: $(cat "$LAB/error")"
	RESULT=$(cat "$LAB/result")
}

# run REQUEST...: it must be accepted. Leaves its result in RESULT.
run() {
	ask "$@"
	is_inconclusive || return 0
	# A host's load changes, so only a run between two controls counts against the lock.
	need_parallel_host
	if is threads -le 2; then
		ask "$@"
	else
		# More threads may have to share cores, and then meet only in a long critical section.
		ask "$(printf '%s\n' "$*" | sed 's/\<cs_ns=[^ ]*//') cs_ns=1ms"
	fi
	need_contention
}

read_result() {
	RESULT=$(cat "$LAB/result")
	need_contention
}

is_inconclusive() {
	contains "$RESULT" "verdict: inconclusive"
}

# Strict turns take a time slice each unless both CPUs run at once. It rests on no verdict.
cpus_run_in_parallel() {
	echo algo=alternation cpus=0-1 duration_ms=50 stall_ms=1 >"$LAB/run" &&
		[ "$(sed -n 's/^entries: //p' "$LAB/result")" -ge 1000 ]
}

need_parallel_host() {
	for _ in 1 2 3; do cpus_run_in_parallel || skip "$NO_RACES"; done
}

# The laboratory has already tried for some seconds. Only the host can excuse that.
need_contention() {
	is_inconclusive || return 0
	need_parallel_host
	fail "$RESULT${NEWLINE}is inconclusive, though this host runs two CPUs at once"
}

# get KEY: leaves that key of RESULT in VALUE.
get() {
	VALUE=$NEWLINE$RESULT
	contains "$VALUE" "$NEWLINE$1: " || fail "$RESULT${NEWLINE}has no key $1"
	VALUE=${VALUE#*"$NEWLINE$1: "}
	VALUE=${VALUE%%"$NEWLINE"*}
}

value() {
	get "$1"
	printf '%s\n' "$VALUE"
}

# is KEY OPERATOR VALUE: as for test(1).
is() {
	get "$1"
	test "$VALUE" "$2" "$3"
}

expect() {
	is "$@" || fail "$RESULT${NEWLINE}expected $*, but it is $VALUE"
}

expect_pass() {
	expect verdict = pass
	expect expected = yes
	expect violations = 0
	expect lost_updates = 0
	expect entries -gt 0
}

# An unfair lock may keep one thread out for as long as a run lasts.
starved_by_design() {
	is verdict = starved && is expected = yes
}

# passes REQUEST...
passes() {
	run "$@"
	expect_pass
}

# works REQUEST...: it passes, however short it is. With more work outside the lock than
# inside, its threads need not meet.
works() {
	passes "$@" ncs_ns=1
}

# column N: that column of RESULT's table by CPU, on one line.
column() {
	printf '%s\n' "$RESULT" | awk -v n="$1" '
		$1 == "cpu" { inside = 1; next }
		!NF { inside = 0 }
		inside { printf "%s%s", gap, $n; gap = " " }'
}

errno_text() {
	case $1 in
	E2BIG) echo "Argument list too long" ;;
	EBUSY) echo "resource busy" ;;
	EIO) echo "Input/output error" ;;
	EINVAL) echo "Invalid argument" ;;
	ENOMEM) echo "Cannot allocate memory" ;;
	*) fail "no text for $1" ;;
	esac
}

# write_file FILE: as one request. Unlike a shell, dd writes once and names the errno.
write_file() {
	dd if="$1" of="$LAB/run" bs=1M 2>&1
}

# refused ERRNO REQUEST [CAUSE...]: `error` holds each CAUSE, and the last result stays.
refused() {
	local errno="$1" before complaint error cause
	printf '%s' "$2" >"$SCRATCH/request"
	shift 2
	before=$(cat "$LAB/result")
	! complaint=$(write_file "$SCRATCH/request") || fail "it was accepted"
	assert_contains "$complaint" "$(errno_text "$errno")"
	error=$(cat "$LAB/error")
	assert -n "$error"
	for cause; do assert_contains "$error" "$cause"; done
	assert "$(cat "$LAB/result")" = "$before"
}

# status_is WORD
status_is() {
	local status
	status=$(cat "$LAB/status")
	[ "${status%% *}" = "$1" ]
}

# start REQUEST...: returns once it is running. WRITER is the process that wrote it.
start() {
	printf '%s\n' "$*" >"$LAB/run" &
	WRITER=$!
	defer "[ ! -e '$LAB/stop' ] || echo >'$LAB/stop'; wait $WRITER"
	eventually status_is running
}

# Waits for the run that `start` began, whose write must succeed.
await_run() {
	wait "$WRITER" || fail "the write failed: $(cat "$LAB/error")"
	read_result
}

stop() {
	echo 1 >"$LAB/stop"
	await_run
}

has_entries() {
	grep -q 'entries=[1-9]' "$LAB/status"
}

# The laboratory's kthreads, by process id.
kthreads() {
	grep -ls '^finelock/' /proc/[0-9]*/comm | cut -d / -f 3
}

has_no_kthreads() {
	[ -z "$(kthreads)" ]
}

# Whatever came before, the module must unload, and work when it is back.
unloads() {
	rmmod finelock
	assert ! -e "$LAB"
	has_no_kthreads || fail "a kthread outlived the module"
	load
	works iterations=1
}
