#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The most that each key allows, and more, on a small machine: an answer at once,
# and never the OOM killer.
#
# guest: LONG=1 MEM=256

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

kibibytes() {
	awk -v name="$1:" '$1 == name { print $2 }' /proc/meminfo
}

oom_kills() {
	awk '$1 == "oom_kill" { print $2 }' /proc/vmstat
}

# fits_or_is_refused ALGORITHM SLOTS
fits_or_is_refused() {
	if echo "algo=$1 slots=$2 cpus=0 iterations=1 stall_ms=1" >"$LAB/run"; then
		read_result
		expect slots = "$2"
		expect expected = yes
	else
		assert_contains "$(cat "$LAB/error")" "not enough memory"
	fi
}

takes_its_limit_and_no_more() {
	local most
	most=$(most_threads "$1")
	fits_or_is_refused "$1" "$most"
	refused EINVAL "algo=$1 slots=$((most + 1))" "to $most"
}

# is_limited KEY [REQUEST]: the refusal of a huge value states the limit,
# which must be the true one.
is_limited() {
	local most
	refused EINVAL "${2-} $1=99999999999999999999" "$1=" " to "
	most=$(sed 's/.* to \([0-9]*\).*/\1/' "$LAB/error")
	refused EINVAL "${2-} $1=$((most + 1))" "to $most"
	[ "$1" = duration_ms ] || [ "$1" = iterations ] || set -- "$1" "${2-} duration_ms=86400000"
	start "${2-} $1=$most"
	stop
	expect "$1" = "$most"
	expect expected = yes
}

a_lock_larger_than_the_memory_is_refused() {
	local algo
	mkdir "$SCRATCH/ballast"
	mount -t tmpfs -o size=100% ballast "$SCRATCH/ballast"
	defer "umount '$SCRATCH/ballast'"
	dd if=/dev/zero of="$SCRATCH/ballast/zeros" bs=1M count=$(($(kibibytes MemAvailable) / 1024 - 40))
	for algo in nested nested-paper nested-ayg; do
		refused ENOMEM "algo=$algo slots=1024 iterations=1" "not enough memory"
	done
	works algo=nested slots=64 iterations=1
}

nothing_was_killed() {
	assert "$(oom_kills)" = "$kills"
	unloads
}

begin
need_cpus 2
[ "$(kibibytes MemTotal)" -le $((256 * 1024)) ] || skip_all "needs a machine with at most 256 MiB"
kills=$(oom_kills)
for algo in $(algorithms '.*' 3); do
	check "$algo takes its most slots if they fit, and no more" takes_its_limit_and_no_more "$algo"
done
for key in duration_ms iterations cs_ns ncs_ns stall_ms halt_after visit_ns timer_ns read_percent data_lines; do
	check "$key takes its stated limit, and no more" is_limited "$key"
done
check "so does delay_ns" is_limited delay_ns algo=fischer
check "so does cs_ns where interrupts are off" is_limited cs_ns algo=fischer
check "so does cs_ns where waiters cannot yield" is_limited cs_ns algo=spinlock
check "a request of 100 kB is too long" refused E2BIG "$(printf '%100000s' x)" "too long"
check_each a_lock_larger_than_the_memory_is_refused nothing_was_killed
finish
