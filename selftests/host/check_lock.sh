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
ENTRY="p. enters if it asks"
OOPS="no thread oopses or warns"

hold_all() {
	local name
	for name; do grep -x "$name holds in the model check:" <<<"$OUT"; done
}

# breaks NAME PROPERTY
breaks() {
	grep -x "finelock: $1 is broken: it is false that $2" <<<"$ERR"
}

# twins NAME PROPERTY
twins() {
	hold_all "$1"
	breaks "$1-bug" "$2"
}

# said NAME: the paragraph about a lock.
said() {
	awk -v RS= -v name="$1" '$1 == name' <<<"$OUT"
}

# line_of FILE TEXT: as a trace names it.
line_of() {
	echo "${1##*/}:$(grep -nF -m 1 "$2" "$LOCKS/$1" | cut -d : -f 1)"
}

a_bug_of_each_kind_is_caught_and_its_twin_holds() {
	local name
	fails project_make check-lock LOCK="$LOCKS/kinds"
	for name in crossed after-atomic c11 resched signal clock chance fourth; do twins "$name" "$EXCLUSION"; done
	for name in link sleeper queue barging writer convoy; do twins "$name" "$ENTRY"; done
	for name in stale pointer weak-exchange in-atomic; do twins "$name" "$OOPS"; done
	for name in before-atomic builtin; do twins "$name" "$RACE"; done
	twins time-out "a thread that is alone gets the lock"

	said stale-bug | grep "p1 reads lock.note = 0, STALE"
	said link-bug | grep "p.'s me.go := 0, OVERTAKEN"
	said sleeper-bug | grep -x "p. sleeps at $(line_of kinds/waits.c '; schedule())')."
	said fourth-bug | grep "with 4 threads"
	said fourth-bug | grep -F "changes lock.turnstile[0].waiters from 3 to 4"
	said writer | grep "can lose every race with a writer"
	grep -x "finelock: beyond-reach was model-checked only in part: no search reached $(
		line_of kinds/crowds.c 'WRITE_ONCE(turnstile->streak'), a limit at $(line_of kinds/crowds.c '== limit')" <<<"$ERR"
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
	grep -E "p. lock.serving := 50001 +$(line_of planted/tickets.c 'WRITE_ONCE(lock->serving')$" <<<"$trace"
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
	hold_all assembly builtins heap arithmetic reads-jiffies kernel-{mutex,rwlock,rwsem,semaphore}
	said assembly | grep "Inline assembly.*$(line_of unusual/unusual.c xchgl), $(line_of unusual/unusual.c movl)"
	grep "parameter was model-checked only in part: no search reached $(line_of unusual/unusual.c 'WRITE_ONCE(lock->taken')" <<<"$ERR"
	grep "grace-period was not model-checked: it calls synchronize_rcu() at $(line_of unusual/unusual.c synchronize_rcu)" <<<"$ERR"
	grep "counts-spins was model-checked only in part: the search of 2 threads, 2 entries each, gave up" <<<"$ERR"
	said counts-spins | grep "the search stopped at [0-9]* states"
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
	hold_all kernel-{mcs,ticket}
	# Only interrupts, nested four deep, come to the qspinlock's loop for a CPU with no node left.
	grep -xE 'finelock: kernel-qspinlock was model-checked only in part: no search reached qspinlock.c:[0-9-]+' <<<"$ERR"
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

run_cases a_bug_of_each_kind_is_caught_and_its_twin_holds the_locks_of_the_kernel_hold they_fail_without_a_release \
	--long planted_bugs_are_caught_and_sound_locks_hold what_it_cannot_see_is_named_and_is_no_alarm \
	they_fail_without_an_acquire a_trace_is_the_same_when_it_is_replayed a_parameter_reaches_the_checker \
	a_lock_in_rust_gets_no_verdict
