#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A request reaches the parser whole, takes effect, and gets each errno. The forms of a
# request and the words of each refusal are tested on the host, in rust/host/native.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

untidy_text_reaches_the_parser_as_it_is() {
	printf '\357\273\277ALGO = "nested_paper"\r\ncpus=0, 1\titerations=3 ncs_ns=1\000' >"$SCRATCH/request"
	write_file "$SCRATCH/request" || fail "$(cat "$LAB/error")"
	read_result
	expect algo = nested-paper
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

threads_run_on_the_cpus_that_are_named() {
	with_cpus 4 works cpus=3,0,2 threads=2 iterations=2
	assert "$(column 1)" = "0 2"
}

blank_input_does_nothing() {
	local before
	works iterations=1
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
	printf 'algo=tree cpus=0 iterations=3\n' >"$SCRATCH/request"
	dd if="$SCRATCH/request" of="$LAB/run" bs=29 2>&1 | grep '^1+1 records out'
	assert "$(runs_so_far)" = $((before + 1))
	read_result
	expect algo = tree
}

a_page_is_the_longest_request() {
	local page
	page=$(awk '/^KernelPageSize/ { print $2 * 1024; exit }' /proc/self/smaps)
	printf "%-${page}s" "cpus=0 iterations=4" >"$SCRATCH/request"
	write_file "$SCRATCH/request"
	read_result
	expect iterations = 4
	refused E2BIG "$(printf "%-$((page + 1))s" iterations=5)" "$page"
}

an_accepted_request_clears_the_error() {
	refused EINVAL algo=nope
	works iterations=1
	assert -z "$(cat "$LAB/error")"
}

a_second_run_is_busy() {
	start algo=tree cpus=0 duration_ms=86400000
	refused EBUSY iterations=1 "in progress"
	status_is running
	stop
	expect algo = tree
}

the_stated_limits_are_accepted() {
	works algo=nested slots=256 cpus=0-1 iterations=2
	works algo=tree slots=4096 cpus=0-1 iterations=2
}

a_refusal_is_logged_but_not_a_flood_of_them() {
	local log
	# The limit on the rate lasts that long.
	sleep 6
	log=$(log_of sh -c "for i in \$(seq 40); do echo algo=nothing >$LAB/run; done; :")
	assert_contains "$log" "finelock: refused: algo=nothing: unknown algorithm"
	assert "$(printf '%s\n' "$log" | grep -c refused:)" -lt 40
}

only_a_bare_algorithm_has_idle_slots() {
	local algo
	for algo in fine-spinlock per-cpu spinlock rwsem "mutex workload=buffer" "tree via=c"; do
		refused EINVAL "algo=$algo cpus=0-1 slots=64" slots=64 "no idle slots"
	done
	works algo=fine-spinlock cpus=0-1 slots=2 iterations=1
}

begin
need_cpus 2
check "cs_ns is spent inside, one thread at a time" takes_time cs_ns 400
check "ncs_ns is spent outside" takes_time ncs_ns 180
check "visit_ns keeps visitors away" takes_time visit_ns 180
check_each untidy_text_reaches_the_parser_as_it_is defaults_are_as_documented \
	threads_run_on_the_cpus_that_are_named every_key_comes_back_in_the_result \
	the_stated_limits_are_accepted only_a_bare_algorithm_has_idle_slots blank_input_does_nothing \
	a_newline_in_a_write_of_its_own_is_no_second_run a_page_is_the_longest_request \
	an_accepted_request_clears_the_error a_second_run_is_busy \
	a_refusal_is_logged_but_not_a_flood_of_them
check "a CPU that the kernel lacks is refused" refused EINVAL cpus=0-99999 "CPU $CPUS "
check "so is a node" refused EINVAL cpus=node999 node999
check "so is a fault in a lock of the kernel's" refused EINVAL "algo=spinlock memory=unfenced" baseline
finish
