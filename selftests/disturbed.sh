#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Runs that something else gets in the way of: a real-time task, job control, a
# cpuset. Isolation keeps everything but the run off the CPU that is taken.
#
# guest: SMP=2 APPEND=isolcpus=1 LONG=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/command.sh
. "$HERE/lib/command.sh"

DAY=duration_ms=1d
FAIR_SERVER=$DEBUGFS/sched/fair_server/cpu1/runtime

# set_file FILE VALUE: until the case ends.
set_file() {
	defer "echo '$(cat "$1")' >'$1'"
	echo "$2" >"$1"
}

need_fair_server() {
	[ -e "$FAIR_SERVER" ] || skip "needs a kernel with the fair server"
}

# Lets a real-time task have all of CPU 1.
no_fair_server() {
	need_fair_server
	[ ! -e /proc/lockdep ] || grep -q '^Mems_allowed:' /proc/self/status ||
		skip "without cpusets, lockdep reports the kernel's own handler of sched_rt_runtime_us"
	set_file /proc/sys/kernel/sched_rt_runtime_us -1
	set_file "$FAIR_SERVER" 0
}

# The hog outlasts whatever does not wait for it, so no case needs a stopwatch.
hog() {
	"$HERE/hog" 1 60 &
	HOG=$!
	defer "kill $HOG; wait $HOG"
	eventually hog_is_there
}

hog_is_there() {
	[ "$(cut -d ' ' -f 3,41 "/proc/$HOG/stat")" = "R 1" ]
}

has_threads() {
	[ "$(grep -ls '^finelock/' /proc/[0-9]*/task/*/comm | wc -l)" = "$1" ]
}

# fails_on_a_taken_cpu [FLAG]
fails_on_a_taken_cpu() {
	no_fair_server
	hog
	exits 3 finelock run "$@" tree cpus=0-1 duration_ms=300
	said "CPU 1 did not run its thread"
	hog_is_there
}

a_taken_cpu_leaves_the_last_result() {
	works iterations=1
	no_fair_server
	hog
	refused EBUSY cpus=0-1 "CPU 1 "
}

# tells_the_share [FLAG]
tells_the_share() {
	need_fair_server
	passes cpus=1 duration_ms=50
	is cpu_share != none || skip "needs a kernel with CONFIG_SCHED_INFO"
	hog
	# Beside the hog the threads seldom meet. With more work outside than inside, they need not.
	exits 0 finelock run "$@" tree cpus=0-1 cs_ns=0 ncs_ns=100 duration_ms=300 --force --out shared.json
	said "warning: other tasks left the thread on CPU 1 only"
	column 8 | awk '{ exit !($1 > 0.5 && $2 < 0.5) }' || fail "$RESULT"
	expect cpu_share = "$(column 8 | cut -d ' ' -f 2)"
	exits 0 finelock report shared.json --out -
	said "a thread had too little of its CPU"
}

a_sleeper_is_not_short_of_its_cpu() {
	passes algo=mutex cpus=0-1 iterations=4 cs_ns=100ms
	is cpu_share != none || skip "needs a kernel with CONFIG_SCHED_INFO"
	column 8 | awk '{ exit !($2 > 0.9) }' || fail "$RESULT"
}

# With no fork, as a slow guest would miss the two seconds before the refusal.
await_start_line() {
	local status
	while [ -e "/proc/$HOG/exe" ]; do
		read -r status <"$LAB/status"
		case $status in *elapsed_ms=[1-9]*) return ;; esac
	done
	fail "the run never came to its start line"
}

is_killed_while_it_awaits_a_taken_cpu() {
	no_fair_server
	hog
	launch run tree cpus=0-1 "$DAY"
	await_start_line
	kill -KILL "$COMMAND"
	ends_with 137
	hog_is_there
}

# ends_when_its_cpu_is_taken SIGNAL STATUS WORD...
ends_when_its_cpu_is_taken() {
	local signal="$1" status="$2"
	shift 2
	no_fair_server
	launch run "$@" cpus=0-1 "$DAY"
	eventually has_threads 2
	sleep 0.2
	hog
	kill -s "$signal" "$COMMAND"
	ends_with "$status"
	hog_is_there
	eventually has_threads 0
}

# goes_on PAUSE RESUME
goes_on() {
	launch run tree cpus=1 "$DAY"
	eventually has_entries
	"$1"
	sleep 0.3
	"$2"
	sleep 0.3
	status_is running
	kill -TERM "$COMMAND"
	ends_with 130
}

suspend() { kill -TSTP "$COMMAND"; }
halt() { kill -STOP "$COMMAND"; }
resume() { kill -CONT "$COMMAND"; }
freeze() { echo "$COMMAND" >"$GROUP/cgroup.procs" && echo 1 >"$GROUP/cgroup.freeze"; }
thaw() { echo 0 >"$GROUP/cgroup.freeze"; }

# Makes the cgroup GROUP, with a cpuset.
cgroup() {
	local top="$SCRATCH/cgroup"
	GROUP=$top/finelock-test
	mkdir -p "$top"
	mount -t cgroup2 none "$top" || skip "needs cgroups"
	defer "umount '$top'"
	echo +cpuset >"$top/cgroup.subtree_control" || skip "needs cpusets"
	mkdir "$GROUP"
	defer "rmdir '$GROUP'"
}

a_run_outlasts_the_freezer() {
	cgroup
	goes_on freeze thaw
}

a_suspended_run_comes_to_its_end() {
	launch run tree cpus=1 duration_ms=3s
	eventually has_entries
	halt
	eventually status_is idle
	resume
	ends_with 0
	expect_pass
	expect elapsed_ms -ge 3000
}

a_suspended_run_can_still_be_interrupted() {
	launch run cpus=1 "$DAY"
	eventually has_entries
	halt
	kill -TERM "$COMMAND"
	eventually status_is idle
	resume
	ends_with 130
}

# stop_ends_with STATUS FLAG...
stop_ends_with() {
	local status="$1"
	shift
	launch run cpus=1 "$DAY" "$@"
	eventually has_entries
	echo >"$LAB/stop"
	ends_with "$status"
	expect verdict = stopped
}

a_sweep_repeats_a_run_that_was_cut_short() {
	launch sweep tree cpus=1 cs_ns=0 duration_ms=3s --repeat 1 --out again.json
	eventually has_entries
	echo >"$LAB/stop"
	ends_with 0
	said "running it again"
	said "1 of 1 run passed."
}

native_threads_run_on_an_isolated_cpu_that_is_named() {
	exits 0 finelock run --native tree --cpus 0-1 iterations=9 ncs_ns=1
	expect_pass
	expect cpus = 0-1
	exits 0 finelock sweep --native tree --cpus 1 iterations=100 --repeat 1 --out isolated.json
	said "2 of 2 runs passed"
	exits 0 finelock run --native tree iterations=100 ncs_ns=1
	expect cpus = 0
	exits 2 finelock run --native --cpus 9999
	said "does not exist"
}

in_group() {
	# shellcheck disable=SC2016
	sh -c 'echo $$ >"$0" && exec "$@"' "$GROUP/cgroup.procs" "$@"
}

a_cpu_outside_the_cpuset_is_not_called_offline() {
	local cpu command
	cgroup
	for cpu in 0 1; do
		echo $((1 - cpu)) >"$GROUP/cpuset.cpus"
		for command in run sweep; do
			exits 2 in_group finelock "$command" --native --cpus 0-1
			said "CPU $cpu is outside this process's cpuset"
		done
	done
}

an_offline_cpu_is_not_blamed_on_the_cpuset() {
	offline 1
	exits 2 finelock run --native --cpus 0-1
	said "CPU 1 is offline"
}

a_cpuset_that_shrinks_is_named() {
	cgroup
	launch run --native tree cpus=0-1 "$DAY"
	eventually has_threads 2
	sleep 0.2
	echo 1 >"$GROUP/cpuset.cpus"
	echo "$COMMAND" >"$GROUP/cgroup.procs"
	ends_with 3
	assert_contains "$(value reason)" cpuset
}

begin
need_command
[ "$(cat "$CPU_DIR/isolated")" = 1 ] || skip_all "needs a boot with isolcpus=1"
check "a run fails soon, and names a CPU that is taken" fails_on_a_taken_cpu
check "so does a native one" fails_on_a_taken_cpu --native
check "a result tells how little of its CPU a thread had" tells_the_share
check "so does a native one" tells_the_share --native
check_each a_taken_cpu_leaves_the_last_result a_sleeper_is_not_short_of_its_cpu \
	is_killed_while_it_awaits_a_taken_cpu
check "SIGKILL ends a run whose CPU is taken midway" ends_when_its_cpu_is_taken KILL 137 tree
check "also if its threads sleep" ends_when_its_cpu_is_taken KILL 137 mutex cs_ns=1ms
check "SIGTERM ends such a native run" ends_when_its_cpu_is_taken TERM 130 --native tree
check "a run outlasts SIGTSTP" goes_on suspend resume
check "a run outlasts SIGSTOP" goes_on halt resume
check_each a_run_outlasts_the_freezer a_suspended_run_comes_to_its_end a_suspended_run_can_still_be_interrupted
check "a run that was cut short is no success" stop_ends_with 3
check "unless that is expected" stop_ends_with 0 --expect stopped
check_each a_sweep_repeats_a_run_that_was_cut_short native_threads_run_on_an_isolated_cpu_that_is_named \
	a_cpu_outside_the_cpuset_is_not_called_offline an_offline_cpu_is_not_blamed_on_the_cpuset \
	a_cpuset_that_shrinks_is_named
finish
