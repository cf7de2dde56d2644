#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `make check-lock` finds the bugs that are planted in the locks of locks/, passes
# the sound ones and the kernel's own, and says what it cannot see.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

LOCKS=$PROJECT/selftests/host/locks
EXCLUSION="at most one process is inside"
RACE="each write of the protected data happens before the next"

hold_all() {
	local name
	for name; do grep -x "$name holds in the model check:" <<<"$OUT"; done
}

# breaks NAME PROPERTY
breaks() {
	grep -x "finelock: $1 is broken: it is false that $2" <<<"$ERR"
}

# said NAME: the paragraph about a lock.
said() {
	awk -v RS= -v name="$1" '$1 == name' <<<"$OUT"
}

# line_of FILE TEXT: as a trace names it.
line_of() {
	echo "${1##*/}:$(grep -nF -m 1 "$2" "$LOCKS/$1" | cut -d : -f 1)"
}

planted_bugs_are_caught_and_sound_locks_hold() {
	local trace
	fails project_make check-lock LOCK="$LOCKS/planted"
	hold_all tas bit peterson counted three-filter polite ticket array stack-mcs percpu-clh rw
	breaks tas-no-acquire "$RACE"
	breaks tas-wmb-for-release "$RACE"
	breaks tas-not-atomic "$EXCLUSION"
	breaks bit-no-release "$RACE"
	breaks bits-out-of-order "p0 enters if it asks"
	breaks peterson-wmb-for-mb "$EXCLUSION"
	breaks counted-no-barrier "$EXCLUSION"
	breaks polite-called-fair "p0 enters if it asks"
	breaks ticket-wraps "$EXCLUSION"
	breaks ticket-rare-release "$RACE"
	breaks array-too-short "$EXCLUSION"
	breaks mcs-lost-hand-over "p0 enters if it asks"
	breaks mcs-null-successor "no thread oopses or warns"
	breaks mcs-node-unpublished "p0 finishes its exit"
	breaks clh-keeps-its-node "p0 enters if it asks"
	breaks rw-no-reader-release "$RACE"
	breaks rw-forgets-a-reader "no reader is inside with a writer"
	said array-too-short | grep "with 3 threads"

	trace=$(said ticket-rare-release)
	[[ $trace == *"after 50000 earlier entries"* ]]
	grep -E "p. lock.serving := 50001, buffered +$(line_of planted/tickets.c 'WRITE_ONCE(lock->serving')$" <<<"$trace"
}

a_trace_is_the_same_when_it_is_replayed() {
	local trace
	fails project_make check-lock LOCK="$LOCKS/planted"
	trace=$(said ticket-rare-release)
	fails project_make check-lock LOCK="$LOCKS/planted" ARGS=algo=ticket-rare-release
	[[ $OUT == $'\n'"$trace" && $ERR == *"ARGS=algo=ticket-rare-release"* ]]
}

what_it_cannot_see_is_named_and_is_no_alarm() {
	fails project_make check-lock LOCK="$LOCKS/unusual"
	hold_all assembly builtins heap parameter arithmetic
	said assembly | grep "Inline assembly.*$(line_of unusual/unusual.c xchgl), $(line_of unusual/unusual.c movl)"
	grep "kernel-mutex was not model-checked: it calls mutex_lock() at $(line_of unusual/unusual.c mutex_lock)" <<<"$ERR"
	grep "reads-jiffies was not model-checked: it uses jiffies at " <<<"$ERR"
	grep "counts-spins was model-checked only in part" <<<"$ERR"
	breaks warns "no thread oopses or warns"
	[[ $(grep -c "is broken" <<<"$ERR") == 1 ]]
}

a_parameter_reaches_the_checker() {
	fails project_make check-lock LOCK="$LOCKS/unusual" ARGS=algo=parameter APPEND='quiet unusual.releases=N'
	breaks parameter "$RACE"
}

a_lock_in_rust_gets_no_verdict() {
	fails project_make check-lock LOCK="$PROJECT/Documentation/examples/finelock_guarded"
	[[ $ERR == *"not model-checked"*Rust*"no verdict"* ]]
}

# check_kernel_locks [FILE SED-SCRIPT]...: with those changes to the kernel's text.
check_kernel_locks() {
	local folder=$SCRATCH/kernel before
	rm -rf "$folder"
	cp -rL "$LOCKS/kernel" "$folder"
	cp "$FLAVOUR"/source/{kernel/locking/{mcs_spinlock.h,qspinlock{.c,.h,_stat.h},lock_events{,_list}.h},include/asm-generic/ticket_spinlock.h} "$folder"
	while (($#)); do
		before=$(<"$folder/$1")
		sed -i "$2" "$folder/$1"
		[[ $(<"$folder/$1") != "$before" ]]
		shift 2
	done
	capture project_make check-lock LOCK="$folder"
}

the_locks_of_the_kernel_hold() {
	check_kernel_locks
	((STATUS == 0))
	hold_all kernel-{mcs,ticket,qspinlock}
	[[ $OUT != *assembly* ]]
}

they_fail_without_a_release() {
	check_kernel_locks mcs_spinlock.h 's/cmpxchg_release/cmpxchg_relaxed/' \
		ticket_spinlock.h 's/smp_store_release(ptr/WRITE_ONCE(*ptr/' qspinlock.c 's/smp_wmb();//'
	breaks kernel-mcs "$RACE"
	breaks kernel-ticket "$RACE"
	breaks kernel-qspinlock ".*"
	said kernel-mcs | grep ' mcs_spinlock.h:[0-9]*$'
}

they_fail_without_an_acquire() {
	check_kernel_locks mcs_spinlock.h 's/smp_cond_load_acquire(l/smp_cond_load_relaxed(l/' \
		ticket_spinlock.h 's/atomic_fetch_add(/atomic_fetch_add_relaxed(/' \
		qspinlock.c 's/= atomic_cond_read_acquire/= atomic_cond_read_relaxed/'
	breaks kernel-mcs "$RACE"
	breaks kernel-ticket "$RACE"
	breaks kernel-qspinlock "$RACE"
}

run_cases the_locks_of_the_kernel_hold they_fail_without_a_release \
	--long planted_bugs_are_caught_and_sound_locks_hold what_it_cannot_see_is_named_and_is_no_alarm \
	they_fail_without_an_acquire a_trace_is_the_same_when_it_is_replayed a_parameter_reaches_the_checker \
	a_lock_in_rust_gets_no_verdict
