#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What `run` accepts, and how it refuses the rest.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

# accepts FORMAT: for printf. Each form must mean the same request.
accepts() {
	passes algo=tree cpus=0 iterations=1
	# shellcheck disable=SC2059
	printf "$1" >"$SCRATCH/request"
	write_file "$SCRATCH/request" || fail "$(cat "$LAB/error")"
	read_result
	expect algo = nested-paper
	expect cpus = 0-1
	expect entries = 6
}

defaults_are_as_documented() {
	passes cs_ns=0
	expect algo = nested
	expect cpus = "$(cat "$CPU_DIR/online")"
	expect slots = "$CPUS"
	expect duration_ms = 1000
	expect elapsed_ms -ge 1000
	expect iterations = none
	expect ncs_ns = 0
	expect stall_ms = 2000
	expect memory = fenced
	expect halt_after = never
	expect wait = spin
	expect workload = mutex
}

a_two_process_lock_takes_the_first_two_cpus() {
	passes algo=peterson iterations=3
	expect cpus = 0-1
	expect cs_ns = 0
}

every_key_comes_back_in_the_result() {
	with_cpus 3 true
	local pair pairs="algo=tree cpus=1-2 slots=9 iterations=7 cs_ns=11 ncs_ns=12 stall_ms=3000"
	pairs="$pairs memory=flicker halt_after=3 visit_ns=13"
	passes "$pairs"
	for pair in $pairs; do expect "${pair%=*}" = "${pair#*=}"; done
	assert "$(column 2)" = "3 7"
}

# takes_time KEY: ten entries, with 20 ms of it between each two at least.
takes_time() {
	passes "cpus=0-1 iterations=10 $1=20000000"
	expect elapsed_ms -ge "$2"
}

# names LIST CPU...
names() {
	passes "cpus=$1 iterations=2"
	shift
	assert "$(column 1)" = "$*"
}

blank_input_does_nothing() {
	local before
	passes iterations=1
	before=$(cat "$LAB/status" "$LAB/result")
	printf '\n' >"$LAB/run"
	printf ' \t\r\n\n' >"$LAB/run"
	assert "$(cat "$LAB/status" "$LAB/result")" = "$before"
}

runs_so_far() {
	sed 's/.*runs=//' "$LAB/status"
}

a_newline_in_a_write_of_its_own_is_no_second_run() {
	local before
	before=$(runs_so_far)
	printf 'algo=tree iterations=3\n' >"$SCRATCH/request"
	dd if="$SCRATCH/request" of="$LAB/run" bs=22 2>&1 | grep '^1+1 records out'
	assert "$(runs_so_far)" = $((before + 1))
	read_result
	expect algo = tree
}

a_page_is_the_longest_request() {
	local page
	page=$(awk '/^KernelPageSize/ { print $2 * 1024; exit }' /proc/self/smaps)
	printf "%-${page}s" iterations=4 >"$SCRATCH/request"
	write_file "$SCRATCH/request"
	read_result
	expect iterations = 4
	refused E2BIG "$(printf "%-$((page + 1))s" iterations=5)" "$page"
}

an_accepted_request_clears_the_error() {
	refused EINVAL algo=nope
	passes iterations=1
	assert -z "$(cat "$LAB/error")"
}

a_second_run_is_busy() {
	start algo=tree cpus=0 duration_ms=86400000
	refused EBUSY iterations=1 "in progress"
	status_is running
	stop
	expect algo = tree
}

an_error_holds_no_control_characters() {
	refused EINVAL "$(printf 'algo=\033[2J\007')" algo=
	assert -z "$(tr -d ' -~\n' <"$LAB/error")"
}

the_stated_limits_are_accepted() {
	passes algo=nested slots=256 cpus=0-1 iterations=2
	passes algo=tree slots=4096 cpus=0-1 iterations=2
}

a_refusal_is_logged_but_not_a_flood_of_them() {
	local log
	# The limit on the rate lasts that long.
	sleep 6
	log=$(log_of sh -c "for i in \$(seq 40); do echo algo=nothing >$LAB/run; done; :")
	assert_contains "$log" "finelock: refused: algo=nothing: unknown algorithm"
	assert "$(printf '%s\n' "$log" | grep -c refused:)" -lt 40
}

invalid() {
	check "EINVAL: $1" refused EINVAL "$@"
}

begin
need_cpus 2
check "plain words" accepts 'algo=nested-paper cpus=0-1 iterations=3\n'
check "no newline" accepts 'algo=nested-paper cpus=0-1 iterations=3'
check "CRLF" accepts 'algo=nested-paper\r\ncpus=0-1\r\niterations=3\r\n'
check "tabs and spaces" accepts ' \talgo=nested-paper\t\tcpus=0-1   iterations=3 \t\n'
check "upper case" accepts 'ALGO=Nested-PAPER CPUS=0-1 Iterations=3\n'
check "an underscore for a hyphen" accepts 'algo=nested_paper cpus=0-1 iterations=3\n'
check "any order, and blanks around =" accepts 'iterations = 3 cpus = 0, 1 algo = nested-paper\n'
check "a byte order mark, quotes and a NUL" accepts '\357\273\277algo="nested-paper" cpus=0-1 iterations=3\000'
check "cpus=0,2,3 runs on just those" with_cpus 4 names 0,2,3 0 2 3
check "cpus=3,1 is put in order" with_cpus 4 names 3,1 1 3
check "cpus=0-3:1/2 takes every other" with_cpus 3 names 0-3:1/2 0 2
check "threads=2 takes the first two of cpus" with_cpus 4 names "1-3 threads=2" 1 2
check "cs_ns is spent inside, one thread at a time" takes_time cs_ns 400
check "ncs_ns is spent outside" takes_time ncs_ns 180
check "visit_ns keeps visitors away" takes_time visit_ns 180
check_each defaults_are_as_documented a_two_process_lock_takes_the_first_two_cpus \
	every_key_comes_back_in_the_result the_stated_limits_are_accepted blank_input_does_nothing \
	a_newline_in_a_write_of_its_own_is_no_second_run a_page_is_the_longest_request \
	an_accepted_request_clears_the_error a_second_run_is_busy an_error_holds_no_control_characters \
	a_refusal_is_logged_but_not_a_flood_of_them

invalid cpus= cpus= empty
invalid iterations=0 iterations=0 "from 1"
invalid duration_ms=0 duration_ms=0 "from 1"
invalid stall_ms=0 stall_ms=0 "from 1"
invalid "slots=1 cpus=0-1" slots=1 "from 2"
invalid cpus=0-99999 "CPU $CPUS "
invalid cpus=3-1 3-1
check "EINVAL: three CPUs for peterson" with_cpus 3 refused EINVAL "algo=peterson cpus=0-2" peterson "takes two"
invalid algo=nestd nestd "nested, tree"
invalid thread=2 thread "algo, cpus"
invalid "cpus=0-1 threads=3" threads=3 "from 1 to 2"
invalid cpus=node999 node999
invalid nested nested key=value
invalid "cs_ns=1 cs_ns=1" cs_ns twice
invalid memory=weak weak unfenced flicker
invalid cs_ns=-1 cs_ns=-1 "from 0"
invalid cs_ns=1.5 cs_ns=1.5 "whole number"
invalid duration_ms=5m duration_ms=5m "whole number" "min"
invalid iterations=18446744073709551617 iterations=18446744073709551617
invalid "duration_ms=5 iterations=5" "not both"
invalid "algo=spinlock memory=unfenced" memory=unfenced baseline
invalid "algo=nested delay_ns=5" delay_ns=5 timed
invalid "cpus=0 halt_after=1" halt_after=1 "two or more"
invalid "iterations=5 halt_after=5" halt_after=5 iterations
check "EINVAL: bytes that are not text" refused EINVAL "$(printf 'algo=\377\376')" UTF-8
finish
