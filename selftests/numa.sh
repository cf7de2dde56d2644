#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A waiter spins on a word of its own NUMA node.
#
# guest: NUMA=2

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

begin
[ -d /sys/devices/system/node/node1 ] || skip_all "needs two NUMA nodes"
load_scenarios
for kind in nested yang-anderson; do
	check "each await slot of $kind lies on its waiter's node" scenario placement rust "$kind"
	check "$kind holds across nodes" passes "algo=$kind duration_ms=100"
done
check "control: those of tree do not" is_caught placement rust tree
finish
