#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# What `result` and `result.json` hold, and that their figures agree.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

KEYS="algo cpus slots duration_ms iterations cs_ns ncs_ns stall_ms memory halt_after
	wait workload cond threads cores nodes
	verdict expected reason untried entries violations lost_updates elapsed_ms entries_per_s
	latency_min_ns latency_mean_ns latency_p50_ns latency_p90_ns latency_p99_ns latency_p999_ns
	latency_max_ns clock_resolution_ns clock_overhead_ns max_bypass fairness contended cpu_share
	version kernel arch platform"

every_key_is_there() {
	local key
	passes duration_ms=50
	for key in $KEYS; do expect "$key" != ""; done
	expect version = "$(cat /sys/module/finelock/version)"
	expect kernel = "$(uname -r)"
	expect arch = "$(uname -m)"
	assert_contains "$RESULT" "latency below"
	assert_contains "$RESULT" "#"
}

# json_says_the_same REQUEST...: each key has a line. The JSON's types and tables are the same
# code on the host, and are tested there.
json_says_the_same() {
	local text key said
	run "$@"
	text=$(printf '%s\n' "$RESULT" | grep ': ')
	RESULT=$(sed -n 's/,$//; s/^  "\([a-z0-9_]*\)":/\1:/p' "$LAB/result.json")
	expect format = 1
	while read -r key said; do
		get "${key%:}"
		case $said:$VALUE in
		"$said:\"$said\"" | "$said:$said" | yes:true | no:false | none:null | never:null) ;;
		*) fail "$key $said in the text, but $VALUE in the JSON" ;;
		esac
	done <<-END
		$text
	END
}

percentiles_rise() {
	local point below=0
	passes duration_ms=100
	for point in min p50 p90 p99 p999 max; do
		expect "latency_${point}_ns" -ge "$below"
		below=$VALUE
	done
	expect latency_max_ns -gt 0
	expect latency_mean_ns -ge "$(value latency_min_ns)"
	expect latency_mean_ns -le "$(value latency_max_ns)"
}

the_resolution_is_no_coarser_than_the_latencies() {
	passes cpus=0 duration_ms=50
	expect clock_resolution_ns -le $((4 * $(value latency_p50_ns)))
}

the_rate_is_entries_over_time() {
	local entries elapsed
	passes cpus=0 duration_ms=200
	entries=$(value entries) elapsed=$(value elapsed_ms)
	expect elapsed_ms -ge 200
	expect entries_per_s -le $((entries * 1000 / elapsed))
	expect entries_per_s -ge $((entries * 1000 / (elapsed + 1)))
}

a_lone_thread_meets_no_rival() {
	passes cpus=0 iterations=21 cs_ns=10000000
	expect contended = 0.0000
	expect max_bypass = 0
	expect fairness = 1.0000
	# Latency ends where the critical section begins.
	expect latency_min_ns -lt 10000000
}

latency_is_the_wait_for_a_rival() {
	passes cpus=0-1 iterations=15 cs_ns=20000000
	expect latency_max_ns -ge 15000000
	expect contended != 0.0000
	expect max_bypass -ge 1
}

fairness_is_jains_index() {
	passes cpus=0-1 iterations=30 halt_after=10
	# (10 + 30)^2 / (2 * (10^2 + 30^2))
	expect fairness = 0.8000
}

only_the_spinlocks_have_a_variant() {
	works algo=spinlock iterations=1
	expect variant != none
	works algo=nested iterations=1
	expect variant = none
}

the_variant_of_ours_names_its_mode() {
	local late=/sys/module/finelock/parameters/spin_queue_late
	if [ ! -e "$late" ]; then
		works algo=fine-spinlock iterations=1
		expect variant = rt-mutex
		return
	fi
	defer "echo $(cat "$late") >$late"
	echo 0 >"$late"
	works algo=fine-spinlock via=rust iterations=1
	expect variant = queue-at-once
	echo 1 >"$late"
	works algo=fine-spinlock iterations=1
	expect variant = queue-late
	start algo=fine-spinlock cpus=0 duration_ms=1h
	eventually has_entries
	echo 0 >"$late"
	stop
	expect variant = mixed
}

emulated_times_are_marked() {
	local marks=0
	works iterations=1
	! is platform = emulated || marks=1
	assert "$(grep -c 'say nothing about hardware' "$LAB/result")" = "$marks"
}

# reads_whole FILE
reads_whole() {
	works algo=tree cpus=0-1 iterations=9
	cat "$LAB/$1" >"$SCRATCH/whole"
	dd bs=1 if="$LAB/$1" | cmp - "$SCRATCH/whole"

	start algo=nested duration_ms=86400000
	{
		dd bs=1 count=100
		stop
		dd bs=1
	} <"$LAB/$1" >"$SCRATCH/pieces"
	cmp "$SCRATCH/pieces" "$SCRATCH/whole"
	expect algo = nested
}

begin
need_cpus 2
check_each every_key_is_there
check "the JSON of a pass says what the text does" json_says_the_same algo=spinlock duration_ms=20
check "so does that of a run with no entry" json_says_the_same algo=turn-only halt_after=0 stall_ms=1
check_each percentiles_rise the_rate_is_entries_over_time a_lone_thread_meets_no_rival \
	latency_is_the_wait_for_a_rival fairness_is_jains_index only_the_spinlocks_have_a_variant \
	the_variant_of_ours_names_its_mode \
	emulated_times_are_marked the_resolution_is_no_coarser_than_the_latencies
for file in result result.json; do
	check "$file read by the byte is one run's, also while another ends" reads_whole "$file"
done
finish
