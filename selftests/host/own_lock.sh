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
	grep -E '^my-ticket +pass +[1-9][0-9]* +0 ' <<<"$OUT"
	diff -r "$EXAMPLE" "$FOLDER"
}

a_lock_that_is_off_by_one_is_violated() {
	copy_example 's/VAL == ticket/VAL + 1 >= ticket/; s/atomic_set_release(.*;/atomic_inc(\&lock->serving);/'
	fails project_make run LOCK="$FOLDER" ARGS='cs_ns=1ms duration_ms=2s'
	grep -x 'algo: my-ticket' <<<"$OUT"
	grep -x 'verdict: violated' <<<"$OUT"
}

a_lock_that_never_returns_is_a_hang() {
	copy_example 's/ticket + 1/ticket/'
	fails project_make run LOCK="$FOLDER"
	[[ $ERR == *"the guest hung"* ]]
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

run_cases the_example_is_short_and_passes a_lock_that_is_off_by_one_is_violated \
	a_lock_that_never_returns_is_a_hang a_bad_name_is_refused_with_its_cause a_folder_that_is_no_module_is_refused
