#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# A visit interrupts the right CPUs, and a visit to many does so once.
#
# guest: SMP=9

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

the_laboratory_keeps_to_that_limit() {
	refused EINVAL "algo=nested via=c cpus=0-8" "nested takes at most 8"
	works algo=nested via=rust iterations=1
	expect threads = 8
}

begin
need_path "$TRACING/events/ipi" CONFIG_EVENT_TRACING
load_scenarios
for interface in c rust; do
	check "$interface: a nested lock is for 8 CPUs at most" with_cpus 9 scenario too_many_cpus "$interface" tree
	check "$interface: a visit waits for its home's interrupt" scenario deaf_home "$interface" "$SPINNING_PER_CPU" biased
	check "$interface: a visit that may not wait gives up on a deaf home" \
		scenario giving_up "$interface" "$SPINNING_PER_CPU" biased
	check "$interface: a visit to $CPUS busy CPUs waits for one round" \
		with_a_fast_path eventually is_quiet one_round "$interface" per-cpu
	check "$interface: visitors to different CPUs do not queue" scenario no_queue "$interface" per-cpu
	check "$interface: visitors of different locks do not queue" scenario unrelated "$interface" per-cpu
	check "$interface: holding all gives an exact snapshot" scenario snapshot "$interface" per-cpu
	check "$interface: a lone visitor never sleeps" scenario visits "$interface" per-cpu
done
check "the laboratory keeps to the limit of nested" with_cpus 9 the_laboratory_keeps_to_that_limit
for name in deaf_home giving_up one_round snapshot; do
	check "control: with no lock, $name fails" eventually is_caught "$name" none per-cpu
done
finish
