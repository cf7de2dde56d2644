#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A waiter spins on a word of its own NUMA node, and a request can name nodes and cores.
#
# guest: NUMA=2 SMT=2

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

a_node_can_be_named_and_is_recorded() {
	works cpus=node1 iterations=2
	expect cpus = "$(cat /sys/devices/system/node/node1/cpulist)"
	expect nodes = 1
	assert "$(grep -c '"node": 1,' "$LAB/result.json")" = "$(value threads)"
}

each_core_can_get_one_thread() {
	local firsts
	firsts=$(sed 's/[-,].*//' "$CPU_DIR"/cpu[0-9]*/topology/thread_siblings_list | sort -nu | xargs)
	works cpus=cores iterations=2
	assert "$(column 1)" = "$firsts"
	works algo=tree iterations=2
	expect cores = "$(echo "$firsts" | wc -w)"
	expect nodes -ge 2
	note "$(value threads) CPUs on $(value cores) cores"
}

begin
[ -d /sys/devices/system/node/node1 ] || skip_all "needs two NUMA nodes"
load_scenarios
check_each a_node_can_be_named_and_is_recorded each_core_can_get_one_thread
for kind in nested yang-anderson; do
	check "each await slot of $kind lies on its waiter's node" scenario placement rust "$kind"
	check "$kind holds across nodes" passes "algo=$kind cpus=0,N duration_ms=100"
done
check "control: those of tree do not" is_caught placement rust tree
finish
