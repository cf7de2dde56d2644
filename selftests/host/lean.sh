#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The uncontended path of each public lock, as the kernel's compiler builds it
# for x86-64, calls once to pin, once to unpin, and nothing else. From C a door
# takes no call at all, and the same steps as from Rust.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

# What only a rival, a refusal or a visit to a biased lock leads to.
SLOW='::(contest_out_of_line|nest|climb|settle|(enter|leave)_at_back|enter_out_of_line'
SLOW+='|take_turn|depart|end_contention|from_errno)(::<.*)?$'
SLOW+='|^call (__finelock_((try_)?enter|exit|take_turn)|__SCT__preempt_schedule)$'

"$PROJECT/scripts/build-module" --dependents
in_root objdump -drC --no-show-raw-insn "$OUTPUT/modules/ko/finelock_cost.ko" >"$SCRATCH/all"

# read_probe NAME [AWK-OPTION...]: leaves its ways through the lock in PATHS, and in STRAYS its calls
# that are not known to be slow paths: a bounds check's panic, or an allocation.
read_probe() {
	local found
	found=$(sed -n "/^[0-9a-f]* <probe_$1>:/,/^$/p" "$SCRATCH/all" |
		awk "${@:2}" -f "$PROJECT/selftests/host/lean.awk" | sort -u)
	printf 'probe_%s:\n%s\n' "$1" "$found"
	PATHS=$(grep -E '^(path|door)' <<<"$found") || true
	STRAYS=$(grep ^call <<<"$found" | grep -Ev "$SLOW") || true
}

the_fenced_locks_call_only_to_pin_and_unpin() {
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

KNOCK='in=1 state?'
FENCED_KNOCK='in=1 state? fence state?'

# takes_steps PROBE WAY...: in the order of sort(1).
takes_steps() {
	read_probe "$1" -v door=1
	[[ $PATHS == "$(printf 'door in? %s in=0\n' "${@:2}")" && -z $STRAYS ]]
}

# Where a lock may have no door, its exit looks at the state to see. A try looks before it knocks.
c_and_rust_take_the_same_steps_at_a_door() {
	takes_steps per_cpu "$KNOCK work"
	takes_steps c_per_cpu "$KNOCK work"
	takes_steps per_cpu_try "state? $KNOCK work"
	takes_steps c_per_cpu_try "state? $KNOCK work"
	takes_steps biased "$KNOCK work state?" "$KNOCK work state? in=0"
	takes_steps fast "$FENCED_KNOCK work"
	takes_steps c_shared "$FENCED_KNOCK work state?" "$KNOCK work state?"
	takes_steps biased_try "state? $KNOCK work state?" "state? $KNOCK work state? in=0"
	takes_steps fast_try "state? $FENCED_KNOCK work"
	takes_steps c_shared_try "state? $FENCED_KNOCK work state?" "state? $KNOCK work state?"
}

steps_in_the_wrong_order_are_caught() {
	takes_steps c_look_first "state? in=1 work"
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

run_cases the_fenced_locks_call_only_to_pin_and_unpin \
	a_home_cpu_has_no_fence_or_locked_instruction_either a_bounds_check_is_caught \
	c_and_rust_take_the_same_steps_at_a_door steps_in_the_wrong_order_are_caught \
	a_second_pin_is_caught a_lock_that_is_not_inlined_is_caught
