#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The uncontended path of each public lock, as the kernel's compiler builds it
# for x86-64, pins once, unpins once, and calls nothing but to turn bottom halves
# or interrupts off. At a fast path C takes the same steps as Rust.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

# What only a rival, a refusal or a visit to a biased lock leads to.
SLOW='::(contest_out_of_line|lock_slow|resolve_race|(enter|leave)_at_back|enter_slowly'
SLOW+='|answer|fence_unless_online::fence|exit_slowly|enter_traced|from_errno)(::<.*)?$'
SLOW+='|^call (__finelock_((try_)?enter|exit|local_enter|preempt)|__SCT__preempt_schedule)$'

"$PROJECT/scripts/build-module" --dependents
in_root objdump -drC --no-show-raw-insn "$OUTPUT/modules/ko/finelock_cost.ko" >"$SCRATCH/all"

# read_probe NAME [AWK-OPTION...]: leaves its ways through the lock in PATHS, and in STRAYS its calls
# that are not known to be slow paths: a bounds check's panic, or an allocation.
read_probe() {
	local found
	found=$(sed -n "/^[0-9a-f]* <probe_$1>:/,/^$/p" "$SCRATCH/all" |
		awk "${@:2}" -f "$PROJECT/selftests/host/lean.awk" | sort -u)
	printf 'probe_%s:\n%s\n' "$1" "$found"
	PATHS=$(grep -E '^(path|fast)' <<<"$found") || true
	STRAYS=$(grep ^call <<<"$found" | grep -Ev "$SLOW") || true
}

the_fenced_locks_make_no_call() {
	local probe
	for probe in {nested,tree,yang_anderson,triangle,fast}{,_try} nested_irqsave; do
		read_probe "$probe"
		# A tree for one CPU has no level, and so no fence.
		[[ ${PATHS#$'path 1 1\n'} == "path 1 1 fenced" && -z $STRAYS ]]
	done
}

a_home_cpu_has_no_fence_or_locked_instruction_either() {
	local probe
	for probe in biased{,_try} per_cpu{,_bh,_try}; do
		read_probe "$probe"
		[[ $PATHS == "path 1 1" && -z $STRAYS ]]
	done
}

OPEN='in=101 online? state?'
FENCED='in=101 state? fence state?'
EITHER="$OPEN fence state?"

# takes_steps PROBE WAY...: in the order of sort(1).
takes_steps() {
	read_probe "$1" -v fast=1
	[[ $PATHS == "$(printf 'fast %s in=0\n' "${@:2}")" && -z $STRAYS ]]
}

# The exit of a lock that may have no fast path reads the state. A try reads it before it stores.
c_and_rust_take_the_same_steps_at_a_fast_path() {
	takes_steps per_cpu "in? $OPEN work"
	takes_steps c_per_cpu "in? $OPEN work"
	takes_steps per_cpu_try "state? in? $OPEN work"
	takes_steps c_per_cpu_try "in? state? $OPEN work"
	takes_steps biased "in? $OPEN work state?"
	takes_steps fast "in? $FENCED work"
	takes_steps c_shared "in? $EITHER work state?" "in? $OPEN work state?"
	takes_steps biased_try "state? in? $OPEN work state?"
	takes_steps fast_try "state? in? $FENCED work"
	takes_steps c_shared_try "in? state? $EITHER work state?" "in? state? $OPEN work state?"
}

steps_in_the_wrong_order_are_caught() {
	takes_steps c_look_first "in? state? in=1 work state?"
}

a_bounds_check_is_caught() {
	read_probe bounds_check
	[[ $STRAYS == *panic_bounds_check* ]]
}

a_second_pin_is_caught() {
	read_probe two_pins
	[[ $PATHS == "path 2 2" ]]
}

a_lock_that_is_not_inlined_is_caught() {
	read_probe spinlock
	[[ -z $PATHS && $STRAYS == *spin_lock* ]]
}

run_cases the_fenced_locks_make_no_call \
	a_home_cpu_has_no_fence_or_locked_instruction_either a_bounds_check_is_caught \
	c_and_rust_take_the_same_steps_at_a_fast_path steps_in_the_wrong_order_are_caught \
	a_second_pin_is_caught a_lock_that_is_not_inlined_is_caught
