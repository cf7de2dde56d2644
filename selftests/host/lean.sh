#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The uncontended path of each public lock, as the kernel's compiler builds it
# for x86-64, calls once to pin, once to unpin, and nothing else.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

# What only a rival, a refusal or a visit to a biased lock leads to.
SLOW='::(contest|contest_out_of_line|nest|set_free|settle|(enter|leave)_at_back'
SLOW+='|(try_|leave_)?queue|(take|try)_turn|(try_)?visit|depart|from_errno)(::<.*)?$'
SLOW+='|^call __finelock_(contention_end|may_interrupt)$'

"$PROJECT/scripts/build-module" --dependents
in_root objdump -drC --no-show-raw-insn "$OUTPUT/modules/ko/finelock_cost.ko" >"$SCRATCH/all"

# read_probe NAME: leaves its ways through the lock in PATHS, and in STRAYS its calls
# that are not known to be slow paths: a bounds check's panic, or an allocation.
read_probe() {
	local found
	found=$(sed -n "/^[0-9a-f]* <probe_$1>:/,/^$/p" "$SCRATCH/all" |
		awk -f "$PROJECT/selftests/host/lean.awk" | sort -u)
	printf 'probe_%s:\n%s\n' "$1" "$found"
	PATHS=$(grep ^path <<<"$found") || true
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
	for probe in biased{,_try} per_cpu{,_bh}; do
		read_probe "$probe"
		[[ $PATHS == "path 1 1" && -z $STRAYS ]]
	done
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
	a_second_pin_is_caught a_lock_that_is_not_inlined_is_caught
