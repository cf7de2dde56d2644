# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The spinlock's two modes.

QUEUE_LATE=/sys/module/finelock/parameters/spin_queue_late

needs_our_spinlock() {
	[ -e "$QUEUE_LATE" ] || skip "on PREEMPT_RT the lock is the kernel's"
}

# with_queue_late -1|0|1 COMMAND...: where the lock is the kernel's, both are the same.
with_queue_late() {
	if [ -e "$QUEUE_LATE" ]; then
		defer "echo $(cat "$QUEUE_LATE") >$QUEUE_LATE"
		echo "$1" >"$QUEUE_LATE"
	fi
	shift
	"$@"
}
