#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Each baseline and each public lock holds in every context that it allows, with
# readers, data and a timer's interrupts, and is refused in the others.
#
# guest: SMP=2

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

MIX="cpus=0-1 duration_ms=$(scaled 60 300) read_percent=40 data_lines=3"
KERNEL_LOCKS="spinlock mutex semaphore raw-spinlock rwlock rwsem percpu-rwsem rt-mutex"

is_realtime() {
	grep -qsx 1 /sys/kernel/realtime || uname -v | grep -q PREEMPT_RT
}

allowed_contexts() {
	case $1 in
	mutex | semaphore | rwsem | percpu-rwsem | rt-mutex | per-cpu) echo task ;;
	biased) echo task bh ;;
	spinlock | fine-spinlock) if is_realtime; then echo task bh; else echo task bh irq; fi ;;
	rwlock) if is_realtime; then echo task; else echo task bh irq; fi ;;
	*) echo task bh irq ;;
	esac
}

holds() {
	run "$@"
	starved_by_design || expect_pass
}

# holds_where_allowed ALGORITHM VIA
holds_where_allowed() {
	local allowed context request="algo=$1 via=$2 $MIX"
	allowed=$(allowed_contexts "$1")
	for context in task bh irq; do
		if contains "$allowed" "$context"; then
			holds "$request context=$context"
			expect context = "$context"
			expect via = "$2"
		else
			refused EINVAL "$request context=$context" "context=$context: this lock cannot be taken there"
		fi
	done
	if contains "$allowed" irq; then
		holds "$request timer_ns=200us"
		expect timer_entries -gt 0
	else
		refused EINVAL "$request timer_ns=200us" "an interrupt cannot take this lock"
	fi
}

the_kernel_locks_are_listed() {
	local name
	for name in $KERNEL_LOCKS; do algorithms baseline | grep -x "$name"; done
	! grep -qw resilient_queued_spin_lock_slowpath /proc/kallsyms || algorithms baseline | grep -x rqspinlock
}

the_kernel_spelling_of_a_name_will_do() {
	passes algo=percpu_rwsem read_percent=100 iterations=9
	expect reads = "$(value entries)"
}

# Only a public lock tells the tracepoints that it waits.
a_public_lock_is_not_the_bare_algorithm() {
	local via events="$TRACING/events/lock/contention_begin"
	[ -d "$events" ] || skip "needs tracepoints"
	defer "echo 0 >$events/enable; echo 0 >$events/filter"
	echo 'comm ~ "finelock/*"' >"$events/filter"
	echo 1 >"$events/enable"
	for via in bare c rust; do
		: >"$TRACING/trace"
		passes "algo=tree via=$via cpus=0-1 cs_ns=2ms iterations=100"
		grep -c contention_begin "$TRACING/trace" >"$SCRATCH/$via" || true
	done
	assert "$(cat "$SCRATCH/c")" -gt $(($(cat "$SCRATCH/bare") + 50))
	assert "$(cat "$SCRATCH/rust")" -gt $(($(cat "$SCRATCH/bare") + 50))
}

the_per_cpu_lock_is_taken_from_c() {
	works algo=per-cpu iterations=9
	expect via = c
}

# goes_offline REQUEST...: a thread that stays on its CPU holds up `offline` until the run is over.
goes_offline() {
	start "$@" cpus=0-1 duration_ms=90s
	eventually has_entries
	offline 1
	await_run
	expect verdict = stopped
	assert_contains "$(value reason)" offline
}

# On PREEMPT_RT they hold the lock, and wait for it, with migration disabled. A thread that
# waits to be pushed off its CPU then stays there in about every other run.
so_does_one_whose_threads_can_seldom_migrate() {
	for _ in $(seq 10); do
		goes_offline algo=per-cpu via=c cs_ns=2ms
		online 1
	done
}

begin
need_cpus 2
check_each the_kernel_locks_are_listed the_kernel_spelling_of_a_name_will_do a_public_lock_is_not_the_bare_algorithm \
	the_per_cpu_lock_is_taken_from_c
for algo in $(algorithms baseline) nested biased bakery; do
	check "$algo holds in each context that it allows" holds_where_allowed "$algo" bare
done
for algo in fine-spinlock nested tree yang-anderson triangle fast biased per-cpu; do
	for via in c rust; do
		check "$algo from $via holds in each context that it allows" holds_where_allowed "$algo" "$via"
	done
done
check "a run with a timer ends when a CPU goes offline" goes_offline algo=tree timer_ns=1ms
check "a run of a public lock ends when a CPU goes offline" goes_offline algo=per-cpu via=rust
check_each so_does_one_whose_threads_can_seldom_migrate
check "the module unloads" unloads
finish
