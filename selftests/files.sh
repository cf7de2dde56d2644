#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The files in debugfs: who may use them, and that an open one keeps the module.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

READABLE="algorithms error result result.json status"
WRITABLE="run stop"

modes_are_as_documented() {
	local file
	for file in $READABLE; do assert "$file $(stat -c '%a %u' "$LAB/$file")" = "$file 444 0"; done
	for file in $WRITABLE; do assert "$file $(stat -c '%a %u' "$LAB/$file")" = "$file 200 0"; done
}

# Root ignores modes, so the files must refuse it themselves.
no_file_works_the_other_way() {
	local file
	for file in $READABLE; do
		! echo 1 | dd of="$LAB/$file" || fail "$file took a write"
	done
	for file in $WRITABLE; do
		! cat "$LAB/$file" || fail "$file could be read"
	done
}

a_fresh_module_has_nothing_to_show() {
	reload
	status_is idle
	assert -z "$(cat "$LAB/result" "$LAB/result.json" "$LAB/error")"
}

algorithms_lists_name_class_threads_and_summary() {
	head -n 1 "$LAB/algorithms" | grep '^#'
	assert -z "$(sed 1d "$LAB/algorithms" | grep -Ev '^[a-z-]+ +(safe|timed|flawed|baseline) +[0-9]+ +[^ ]')"
	assert -z "$(cut -d ' ' -f 1 "$LAB/algorithms" | sort | uniq -d)"
	grep -E '^peterson +safe +2 ' "$LAB/algorithms"
	grep -E '^fischer +timed ' "$LAB/algorithms"
	grep -E '^none +flawed ' "$LAB/algorithms"
	grep -E '^spinlock +baseline ' "$LAB/algorithms"
}

# Some distributions let anyone into debugfs, so its own mode must not be what refuses.
only_root_can_start_or_stop_a_run() {
	local file before
	defer "chmod $(stat -c %a "$DEBUGFS") '$DEBUGFS'"
	chmod 755 "$DEBUGFS"
	before=$(as_nobody "cat '$LAB/status'")
	for file in $WRITABLE; do
		assert_contains "$(as_nobody "echo iterations=1 >'$LAB/$file'" 2>&1)" "Permission denied"
	done
	assert "$(cat "$LAB/status")" = "$before"
}

# keeps_the_module FILE REDIRECTION
keeps_the_module() {
	defer ensure_loaded
	eval "exec 7$2\"\$LAB/\$1\""
	! rmmod finelock || fail "rmmod succeeded"
	exec 7>&-
	unloads
}

a_run_keeps_the_module() {
	defer ensure_loaded
	start duration_ms=86400000
	! rmmod finelock || fail "rmmod succeeded"
	status_is running
	stop
	unloads
}

begin
check_each modes_are_as_documented no_file_works_the_other_way a_fresh_module_has_nothing_to_show \
	algorithms_lists_name_class_threads_and_summary only_root_can_start_or_stop_a_run a_run_keeps_the_module
for file in $READABLE; do check "an open $file keeps the module" keeps_the_module "$file" '<'; done
for file in $WRITABLE; do check "an open $file keeps the module" keeps_the_module "$file" '>'; done
finish
