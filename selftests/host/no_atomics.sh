#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# No path of the spinlock, fast or slow, has a read-modify-write of shared memory,
# as the kernel's compilers build it for x86-64.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

"$PROJECT/scripts/build-module" --dependents
# Linked, each call names its function. Those of the kernel lead nowhere.
in_root ld -e 0 -z muldefs -z noexecstack --unresolved-symbols=ignore-all --strip-debug -o "$SCRATCH/linked" \
	"$OUTPUT"/modules/{finelock/finelock.ko,ko/finelock_cost.ko}
in_root objdump -d --no-show-raw-insn "$SCRATCH/linked" >"$SCRATCH/all"

# follow FUNCTION...
follow() {
	local name
	for name; do grep -q "<$name>:" "$SCRATCH/all"; done
	succeeds awk -v roots="$*" -f "$PROJECT/selftests/host/no_atomics.awk" "$SCRATCH/all"
}

no_path_has_a_read_modify_write() {
	follow probe_{c_,}fine_spin{,_try}
	[[ $OUT != *"update "* ]]
	# It has come as far as the scan, and the wait in a tree.
	[[ $OUT == *slots*scan* && $OUT == *[Tt]ree*lock_slow* ]]
}

the_last_holder_needs_one_fence_and_any_other_two() {
	follow __fine_spin_acquire
	[[ $(grep -c '^fence __fine_spin_acquire$' <<<"$OUT") == 1 ]]
	[[ $(grep -c '^fence .*lock_from_another$' <<<"$OUT") == 2 ]]
}

an_update_is_caught_whether_it_is_locked_or_not() {
	follow probe_c_atomic_update
	[[ $OUT == *"update probe_c_atomic_update lock "* ]]
	follow probe_c_plain_update
	[[ $OUT == *"update probe_c_plain_update "* ]]
}

run_cases no_path_has_a_read_modify_write the_last_holder_needs_one_fence_and_any_other_two \
	an_update_is_caught_whether_it_is_locked_or_not
