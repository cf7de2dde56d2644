#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The litmus tests name the kernel's primitives. In the disassembly, each step of
# the Rust and of the C fast path orders at least as much as the one that stands for it.
# Rust's inline pin is preempt_disable() and preempt_enable(), access for access.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

"$PROJECT/scripts/build-module" --dependents
MODULE=$OUTPUT/modules/ko/finelock_cost.ko
in_root "${TOOL_PREFIX}objdump" -d --no-show-raw-insn "$MODULE" >"$SCRATCH/all"

# strength NAME: what the instructions of a primitive do, in words. On x86-64 each
# load acquires and each store releases. Its function's own frame does not count.
strength() {
	sed -n "/^[0-9a-f]* <primitive_$1>:/,/^$/p" "$SCRATCH/all" | cut -sf 2- | awk '
		/^lock add|^mfence|^dmb\tish$/ { print "fence"; next }
		/[(\[](%r[sb]p|sp|x18|x29)|%rip/ { next }
		/^(ldar|ldapr)\t/ || /^(mov|xor)[a-z]* +[^,]*\(%r[ds]i\),/ { print "load acquire" }
		/^stlr\t/ || /^mov[a-z]* +[^,]*,.*\(%r[ds]i\)$/ { print "store release" }
		/^ldr\tw/ { print "load" }
		/^str\tw/ { print "store" }' | xargs
}

# is_as_strong OURS KERNELS
is_as_strong() {
	local ours kernels
	ours=$(strength "$1") kernels=$(strength "kernel_$2")
	echo "$1: $ours; kernel_$2: $kernels"
	[[ -n $kernels && $ours == "$kernels"* ]]
}

each_step_of_the_rust_is_as_strong_as_the_kernels() {
	local step
	for step in load store acquire release fence; do is_as_strong "rust_$step" "$step"; done
}

each_step_of_the_fast_path_is_as_strong_as_the_kernels() {
	local step
	for step in load store acquire release; do is_as_strong "fast_path_$step" "$step"; done
}

# pin_of NAME: its accesses to the preemption count and to the word, and its tests for zero, in order.
pin_of() {
	in_root "${TOOL_PREFIX}objdump" -dr --no-show-raw-insn --disassemble="primitive_$1" "$MODULE" | cut -sf 2- | awk '
		/^(inc|dec)[lq] +%gs:/ { step = $1; next }
		/__preempt_count/ { print step }
		/^mov +%e..,\(%rdi\)|^str\tw[0-9]+, \[x0\]/ { print "work" }
		/^mrs/ { current = $2; sub(/,/, "", current) }
		# A pin in Rust also returns the number of the CPU, which the probe drops.
		/^ldr\twzr/ { next }
		current && /^(ldr|str)\t/ && index($0, "[" current ", #") { print $1, substr($2, 1, 1), $4 }
		/^(je|jne|b\.eq|b\.ne|cbz|cbnz)[ \t]/ { print "test" }' | xargs
}

the_rust_pin_is_the_kernels_own() {
	local ours kernels
	ours=$(pin_of rust_pin) kernels=$(pin_of kernel_pin)
	echo "ours: $ours; the kernel's: $kernels"
	[[ $kernels == ?*work*test* && $ours == "$kernels" ]]
}

a_weaker_step_is_caught() {
	fails is_as_strong rust_release fence
	[[ $ARCH == x86_64 ]] || { fails is_as_strong rust_load acquire && fails is_as_strong fast_path_store release; }
}

run_cases each_step_of_the_rust_is_as_strong_as_the_kernels each_step_of_the_fast_path_is_as_strong_as_the_kernels \
	the_rust_pin_is_the_kernels_own a_weaker_step_is_caught
