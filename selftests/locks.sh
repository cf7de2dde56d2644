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
	for kind in $KINDS; do
		check "$1: $kind keeps a count right under a thread on each CPU" scenario hammer "$1" "$kind"
	done
}

refuses_through() {
	check "$1: a bad set of CPUs, home or kind makes no lock" scenario bad_creation "$1" "$SHARED_KINDS"
	check "$1: no second entry on one CPU" scenario twice "$1" "$KINDS"
	check "$1: no second entry from an interrupt" scenario interrupted "$1" "$KINDS"
	check "$1: no entry from outside the set, and no trace of the attempt" scenario outsider "$1" "$SHARED_KINDS"
	check "$1: no visit from a wrong context" scenario wrong_context "$1" biased per-cpu
}

shares_through() {
	check "$1: a timer interrupt against irqsave" scenario hardirq "$1" "$KINDS"
	check "$1: a softirq against bh" scenario softirq "$1" "$KINDS"
	check "$1: an interrupt that tries, against a plain lock" scenario trying_interrupts "$1" "$KINDS"
}

traces_through() {
	[ -d "$TRACING/events/lock" ] || skip "needs a kernel with CONFIG_EVENT_TRACING"
	scenario tracepoints "$1" "$KINDS"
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

nests_with_the_kernels_guards() {
	grep -qw _local_interrupt_enable /proc/kallsyms || skip "needs a kernel that counts disabled interrupts"
	scenario beside_the_kernel rust per-cpu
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
	check "$interface: a wait fires each contention tracepoint once" traces_through "$interface"
done
for interface in c-static c-embedded rust-static; do
	check "$interface: a per-CPU lock that was not allocated works" is_a_whole_per_cpu_lock "$interface"
done
check "C at home excludes visitors in Rust" is_a_whole_per_cpu_lock c-home
check "Rust at home excludes visitors in C" is_a_whole_per_cpu_lock rust-home
check "C's initialiser makes the slot that Rust makes" scenario initialiser c per-cpu
check "guard: the checked ones report a refusal" scenario checked_guards c "$KINDS"
check "rust: guards of any two forms may be dropped in any order" scenario drop_order rust nested
check "rust: guards nest with the kernel's, in any order" nests_with_the_kernels_guards
check "rust: each value is made for its CPU, and dropped once" scenario values rust per-cpu
for name in hammer hardirq forms twice interrupted outsider busy; do
	check "control: with no lock, $name fails" is_caught_without_a_lock "$name" nested
done
check "control: with no lock, hammer fails for per-cpu" is_caught_without_a_lock hammer per-cpu
check "control: with no lock, nmi fails" with_nmis is_caught nmi none nested
finish
