#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The public locks, through C's calls, C's guard() and Rust's guards.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/scenarios.sh
. "$HERE/lib/scenarios.sh"

works_through() {
	local kind
	check "$1: each form disables what it should, and restores it" scenario forms "$1" "$KINDS"
	check "$1: a try fails while another CPU holds the lock" scenario busy "$1" "$KINDS"
	check "$1: two locks of one class nest" scenario nested "$1" "$KINDS"
	check "$1: the holder of a per-CPU lock may allocate" scenario allocating "$1" per-cpu
	for kind in $KINDS; do
		check "$1: $kind keeps a count right under a thread on each CPU" scenario hammer "$1" "$kind"
	done
}

refuses_through() {
	check "$1: a bad set of CPUs, home or kind makes no lock" scenario bad_creation "$1" "$SHARED_KINDS"
	check "$1: no second entry on one CPU" scenario twice "$1" "$KINDS"
	check "$1: no second entry from an interrupt" scenario interrupted "$1" "$KINDS"
	check "$1: no entry from outside the set, and no trace of the attempt" scenario outsider "$1" "$SHARED_KINDS"
	check "$1: a visit works from each context that it should, and from no other" scenario wrong_context "$1" biased per-cpu
}

shares_through() {
	check "$1: a timer interrupt against irqsave" scenario hardirq "$1" "$KINDS"
	check "$1: a softirq against bh" scenario softirq "$1" "$KINDS"
	check "$1: an interrupt that tries, against a plain lock" scenario trying_interrupts "$1" "$KINDS"
}

traces_through() {
	[ -d "$TRACING/events/lock" ] || skip "needs a kernel with CONFIG_EVENT_TRACING"
	scenario tracepoints "$@"
}

with_nmis() {
	[ "$(uname -m)" = x86_64 ] || skip "only x86 lets a module raise an NMI"
	"$@"
}

tries_from_nmis() {
	scenario nmi "$1" "$KINDS"
	scenario trying_nmis "$1" "$KINDS"
}

is_a_whole_per_cpu_lock() {
	local name
	for name in forms twice interrupted busy hammer hardirq softirq trying_interrupts; do
		scenario "$name" "$1" per-cpu
	done
}

a_slot_that_is_only_zeroed_works() {
	[ -n "$SPINNING_PER_CPU" ] || [ ! -e /proc/lockdep ] || skip "this kernel reports a spinlock_t that is only zeroed"
	is_a_whole_per_cpu_lock c-zeroed
}

nests_with_the_kernels_guards() {
	grep -qw _local_interrupt_enable /proc/kallsyms || skip "needs a kernel that counts disabled interrupts"
	scenario beside_the_kernel rust tree
}

available_kb() {
	awk '$1 == "MemAvailable:" { print $2 }' /proc/meminfo
}

# High watermarks count as unavailable, and an allocation may dip below them.
is_made_with_nothing_available() {
	local factor=/proc/sys/vm/watermark_scale_factor
	[ "$(available_kb)" -le 4000000 ] || skip "it would fill over 4 GB"
	mkdir "$SCRATCH/filler"
	mount -t tmpfs -o size=100% none "$SCRATCH/filler"
	defer "echo $(cat "$factor") >$factor; umount $SCRATCH/filler"
	echo 3000 >"$factor"
	while [ "$(available_kb)" != 0 ]; do
		fallocate -l $(($(available_kb) + 32768))K "$(mktemp "$SCRATCH/filler/XXXXXX")"
	done
	scenario create c tree
	scenario create rust per-cpu
	assert "$(available_kb)" = 0
}

# Any race may hide for one run.
is_caught_without_a_lock() {
	eventually is_caught "$1" none "$2"
}

begin
load_scenarios
for interface in c guard rust; do works_through "$interface"; done
for interface in c rust; do
	refuses_through "$interface"
	shares_through "$interface"
	check "$interface: an NMI that tries gets in alone, or is refused" with_nmis tries_from_nmis "$interface"
	check "$interface: a wait fires each contention tracepoint once, from one stack" \
		traces_through "$interface" "$SHARED_KINDS" "$SPINNING_PER_CPU"
done
check "so does a wait for the spinlock" with_a_fast_path traces_through spinlock tree
check "so does a task that sleeps" traces_through rust-sleeping tree
check "so does a task that spins" traces_through rust-spinning tree
check "no call touches its flags until it holds the lock" scenario flags c "$KINDS"
check "each unlock tells KCSAN" with_a_fast_path scenario kcsan c "$KINDS"
for name in local_lock ported_local_lock; do
	check "$name: its arguments, results and contexts are as documented" scenario "$name" c per-cpu
	check "$name: it works in a suspend, a shutdown and an oops" scenario "${name}_going_down" c per-cpu
done
for interface in c-static c-embedded rust-static; do
	check "$interface: a per-CPU lock that was not allocated works" is_a_whole_per_cpu_lock "$interface"
done
check "C at home excludes visitors in Rust" is_a_whole_per_cpu_lock c-home
check "Rust at home excludes visitors in C" is_a_whole_per_cpu_lock rust-home
check_each a_slot_that_is_only_zeroed_works
check "a destroy waits for the last unlock" scenario destroy c "$SHARED_KINDS" "$SPINNING_PER_CPU"
check "an unlock writes nothing once it has unpinned" scenario last_access c-embedded per-cpu
check "a visitor can assert what it holds" scenario assert_held c per-cpu
check "a small lock is made when no memory counts as available" is_made_with_nothing_available
check "rust: eight statics of the largest size load" scenario statics rust per-cpu
check "guard: the checked ones report a refusal" scenario checked_guards c "$KINDS"
check "rust: guards of any two forms may be dropped in any order" scenario drop_order rust tree
check "rust: guards nest with the kernel's, in any order" nests_with_the_kernels_guards
check "rust: each value is made for its CPU, and dropped once" scenario values rust per-cpu
for name in hammer hardirq forms twice interrupted outsider busy; do
	check "control: with no lock, $name fails" is_caught_without_a_lock "$name" tree
done
check "control: with no lock, hammer fails for per-cpu" is_caught_without_a_lock hammer per-cpu
check "control: with no lock, nmi fails" with_nmis is_caught nmi none tree
finish
