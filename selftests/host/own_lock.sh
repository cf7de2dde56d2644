#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `make run LOCK=folder` builds a lock from outside the tree, and judges it.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

EXAMPLE=$PROJECT/Documentation/examples/finelock_ticket
AWAY=$(mktemp -d)
FOLDER="$AWAY/my lock's folder"
trap 'rm -rf "$AWAY" "$SCRATCH"' EXIT

# copy_example SED-SCRIPT
copy_example() {
	rm -rf "$FOLDER"
	cp -r "$EXAMPLE" "$FOLDER"
	sed -i "$1" "$FOLDER/finelock_ticket.c"
}

the_example_is_short_and_passes() {
	(($(wc -l <"$EXAMPLE/finelock_ticket.c") < 60))
	copy_example ''
	succeeds project_make run LOCK="$FOLDER"
	grep -E '^my-ticket +(pass|inconclusive) +[1-9][0-9]* +0 ' <<<"$OUT"
	grep -x 'my-ticket holds in the model check:' <<<"$OUT"
	diff -r "$EXAMPLE" "$FOLDER"
	need_contention
}

a_lock_that_is_off_by_one_is_violated() {
	copy_example 's/VAL == ticket/VAL + 1 >= ticket/; s/atomic_set_release(.*;/atomic_inc(\&lock->serving);/'
	fails project_make run LOCK="$FOLDER" ARGS='cs_ns=1ms duration_ms=2s'
	grep -x 'algo: my-ticket' <<<"$OUT"
	grep -x 'verdict: violated' <<<"$OUT"
}

two_checks_at_once_get_each_its_own_verdict() {
	local sound
	copy_example 's/VAL == ticket/VAL + 1 >= ticket/'
	(sleep 0.5 && project_make check-lock LOCK="$EXAMPLE") >"$SCRATCH/sound" &
	sound=$!
	fails project_make check-lock LOCK="$FOLDER"
	wait "$sound"
	[[ $ERR == *"my-ticket is broken"* ]]
	grep -x 'my-ticket holds in the model check:' "$SCRATCH/sound"
}

# hangs SED-SCRIPT [VARIABLE=VALUE...]
hangs() {
	copy_example "s/ticket + 1/ticket/; $1"
	fails project_make run LOCK="$FOLDER" SMP=2 "${@:2}"
	[[ $ERR == *"the guest hung"*"my-ticket is broken"* ]]
	for cpu in 0 1; do
		awk -v thread="finelock/$cpu" '/^  [^ ]/ { is_it = $1 == thread } is_it' <<<"$ERR" | grep -F '[finelock_ticket]'
	done
}

a_lock_that_never_returns_shows_each_waiters_stack() {
	hangs '' APPEND=watchdog_thresh=2
}

so_does_one_that_spins_with_interrupts_off() {
	hangs 's/guard(preempt)();/guard(irqsave)();/' TIMEOUT=40
}

# The lock is in one module and its release in another, which sorts after it. The folder
# has a dead link, finds a header by $(PWD), and does not say where finelock's are.
make_awkward_folder() {
	copy_example 's/atomic_set_release(/ticket_serve(/; s|^#include <linux/preempt.h>|&\n#include <serve.h>|'
	mkdir "$FOLDER/inc"
	ln -s nowhere "$FOLDER/dead"
	echo 'void ticket_serve(atomic_t *serving, int next);' >"$FOLDER/inc/serve.h"
	cat >"$FOLDER/Kbuild" <<-'END'
		obj-m := finelock_ticket.o ticket-serve.o
		ccflags-y := -I$(PWD)/inc
	END
	cat >"$FOLDER/ticket-serve.c" <<-'END'
		#include <linux/module.h>
		#include <serve.h>

		static int flaw;
		module_param(flaw, int, 0);

		void ticket_serve(atomic_t *serving, int next)
		{
			if (flaw == 7)
				atomic_set(serving, next);
			else
				atomic_set_release(serving, next);
		}
		EXPORT_SYMBOL(ticket_serve);

		static int __init refuse_nine(void)
		{
			return flaw == 9 ? -EDOM : 0;
		}
		module_init(refuse_nine);
		MODULE_DESCRIPTION("finelock selftest: half of a lock");
		MODULE_LICENSE("GPL");
	END
}

# No run on x86 can show that the release is missing.
a_fault_that_the_hammer_cannot_show_fails_the_run() {
	make_awkward_folder
	fails project_make run LOCK="$FOLDER" APPEND=ticket_serve.flaw=7
	grep -E '^my-ticket +broken +[1-9][0-9]* +0 ' <<<"$OUT"
	grep -E 'serving.* := 1(, buffered)? +ticket-serve.c:10$' <<<"$OUT"
	[[ $ERR == *"make check-lock LOCK="*"ARGS=algo=my-ticket APPEND="* ]]
}

a_parameter_reaches_the_module() {
	make_awkward_folder
	fails project_make run LOCK="$FOLDER" APPEND=ticket-serve.flaw=9
	[[ $ERR == *"ticket-serve.ko did not load"*"out of domain"* ]]
	fails project_make run LOCK="$FOLDER" APPEND=ticket-serve.flow=9
	[[ $ERR == *"unknown parameter 'flow'"* ]]
}

the_report_has_the_lock_and_claims_no_theory() {
	make_awkward_folder
	succeeds project_make report LOCK="$FOLDER" OUT="$AWAY/report" ARGS='--algo registered --threads 1 --repeat 1'
	grep -q my-ticket "$AWAY/report/report.html"
	grep -q 'No theory covers a registered lock' "$AWAY/report/report.html"
	grep -x 'my-ticket holds in the model check:' "$AWAY/report/model-check.txt"
}

run_on_one_core() {
	taskset --cpu-list "$(taskset --cpu-list --pid $$ | grep -o '[0-9]*$')" make -C "$PROJECT" run "$@"
}

on_one_core_no_lock_at_all_is_no_pass_or_is_said_to_be_untried() {
	copy_example 's/VAL == ticket/true/'
	fails run_on_one_core LOCK="$FOLDER" ARGS=iterations=40
	grep -Ex 'verdict: (inconclusive|violated)' <<<"$OUT"
	fails run_on_one_core LOCK="$FOLDER" ARGS='ncs_ns=100us duration_ms=100'
	grep -E '^(untried: contention, as the threads|verdict: violated)' <<<"$OUT"
}

on_one_core_threads_are_made_to_meet_or_prove_nothing() {
	succeeds run_on_one_core LOCK=Documentation/examples/finelock_guarded
	grep -E '^my-mutex +pass ' <<<"$OUT"
	grep -E '^raw-spinlock +inconclusive ' <<<"$OUT"
	fails run_on_one_core LOCK=Documentation/examples/finelock_guarded ARGS=duration_ms=500
	[[ $OUT == *"verdict: inconclusive"* && $ERR == *"hardly met"* ]]
}

a_bad_name_is_refused_with_its_cause() {
	copy_example 's/"my-ticket"/"my ticket"/'
	fails project_make run LOCK="$FOLDER"
	[[ $ERR == *"cannot register 'my ticket': a name is"* ]]
}

a_folder_that_is_no_module_is_refused() {
	fails project_make run LOCK="$AWAY"
	[[ $ERR == *"not a folder with a Kbuild file"* ]]
}

run_cases a_fault_that_the_hammer_cannot_show_fails_the_run a_folder_that_is_no_module_is_refused \
	two_checks_at_once_get_each_its_own_verdict \
	--long on_one_core_threads_are_made_to_meet_or_prove_nothing \
	on_one_core_no_lock_at_all_is_no_pass_or_is_said_to_be_untried \
	the_example_is_short_and_passes a_lock_that_is_off_by_one_is_violated \
	a_lock_that_never_returns_shows_each_waiters_stack a_bad_name_is_refused_with_its_cause \
	so_does_one_that_spins_with_interrupts_off a_parameter_reaches_the_module \
	the_report_has_the_lock_and_claims_no_theory
