#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A visit interrupts the right CPUs, and a visit to many does so once.
#
# guest: SMP=8

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

# The kernel sends no interrupt to a CPU that has another call on its way, so this may need a second go.
takes_one_round() {
	eventually sh -c "echo one_round $1 per-cpu >$SCENARIOS/run || ! cat $SCENARIOS/error"
}

begin
need_path "$TRACING/events/ipi" CONFIG_EVENT_TRACING
load_scenarios
for interface in c rust; do
	check "$interface: a visit waits for its home's interrupt" scenario deaf_home "$interface" per-cpu biased
	check "$interface: a visit to $CPUS busy CPUs waits for one round" takes_one_round "$interface"
	check "$interface: visitors to different CPUs do not queue" scenario no_queue "$interface" per-cpu
	check "$interface: holding all gives an exact snapshot" scenario snapshot "$interface" per-cpu
	check "$interface: a lone visitor never sleeps" scenario visits "$interface" per-cpu
done
for name in deaf_home one_round snapshot; do
	check "control: with no lock, $name fails" eventually is_caught "$name" none per-cpu
done
finish
