#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The VM runner passes a good job, and catches each way in which a guest goes wrong.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

reports() {
	printf '[    1.000000] %s\r\n' "$@" | awk -f "$PROJECT/scripts/kernel-reports.awk"
}

a_job_gets_its_machine_and_prints_only_its_own_output() {
	# What an interrupted compiler leaves.
	install -D /dev/null "$OUTPUT/modules/$MODULE_FOLDER/rust/left/lib.rmeta"
	mkdir "$SCRATCH/folder"
	echo cargo >"$SCRATCH/folder/file"
	# shellcheck disable=SC2016 # For the guest to expand.
	succeeds job '
		echo "only for the console" >/dev/kmsg
		ls /finelock.ko /sys/kernel/debug/finelock/run
		cat /sys/devices/system/node/node1/cpulist /data/file
		echo "$WORD" | tee /results/word
		sleep 1000 &' \
		SMP=4 NUMA=2 FILES="$SCRATCH/folder:/data" GUEST_ENV='WORD=it'\''s$(id)' RESULTS="$SCRATCH/back"
	# shellcheck disable=SC2016
	[[ $OUT == $'/finelock.ko\n/sys/kernel/debug/finelock/run\n2-3\ncargo\nit\'s$(id)' ]]
	[[ $OUT == *"$(<"$SCRATCH/back/word")" && -s $SCRATCH/back/word ]]
}

a_failing_job_fails() {
	fails job 'grep -c finelock /proc/modules; exit 7' LOAD=0
	[[ $OUT == 0 && $ERR == *"failed with status 7"* ]]
}

a_panic_fails_and_shows_the_console() {
	fails job 'echo c >/proc/sysrq-trigger'
	[[ $ERR == *"Kernel panic"*"Call Trace:"*"reported a fault"* ]]
}

a_hang_fails_and_shows_the_console() {
	local limit
	# A busy host may not even boot in the first limit.
	for limit in 12 40 120; do
		fails job 'echo "last words" >/dev/kmsg; sleep 1000' TIMEOUT="$limit"
		[[ $ERR != *"last words"* ]] || break
	done
	[[ $ERR == *"last words"*"the guest hung"* ]]
}

a_guest_that_ends_early_fails() {
	fails job 'reboot -f'
	[[ $ERR == *"ended before its job"* ]]
}

a_job_that_suspends_the_guest_keeps_its_output() {
	# shellcheck disable=SC2016 # For the guest to expand.
	succeeds job 'echo before
		for nap in one two; do
			echo +5 >/sys/class/rtc/rtc0/wakealarm && echo mem >/sys/power/state || exit
			echo "after $nap" | tee /results/word
		done' RESULTS="$SCRATCH/woken"
	[[ $OUT == $'before\nafter one\nafter two' && $(<"$SCRATCH/woken/word") == "after two" ]]
}

what_two_targets_cannot_share_is_refused() {
	copy_module_source "$SCRATCH/tree"
	# shellcheck disable=SC2016 # For that shell to expand.
	fails bash -c '. "$0/scripts/lib/all.sh"; make_scratch; make -C "$0" clean' "$SCRATCH/tree"
	[[ $ERR == *"another make is at work"* ]]
	succeeds make -C "$SCRATCH/tree" clean
}

a_warning_fails_a_job_that_succeeded() {
	fails job 'echo "expect-report: asked for" >/dev/kmsg
		echo "WARNING: asked for" >/dev/kmsg
		echo "WARNING: not foreseen" >/dev/kmsg'
	[[ ${ERR#*reported a fault} == *"not foreseen"* && ${ERR#*reported a fault} != *"asked for"* ]]
}

a_stale_breakpoint_earns_a_second_boot_only_without_the_module() {
	local trip='echo "Oops: int3: 0000" >/dev/kmsg; reboot -f'
	fails job "$trip" LOAD=0
	[[ $(grep -c 'booting once more' <<<"$ERR") == 1 && $ERR == *"reported a fault"* ]]
	fails job "$trip"
	[[ $ERR != *"booting once more"* && $ERR == *"reported a fault"* ]]
}

a_dead_timer_earns_a_second_boot_and_never_meets_the_job() {
	# Stands for the sleep, and on CPU 1 never ends.
	printf '%s\n' '#!/bin/sh' 'grep -q "^Cpus_allowed_list:.0$" /proc/self/status || sleep 1000' >"$SCRATCH/usleep"
	chmod +x "$SCRATCH/usleep"
	fails job 'echo ran' FILES="$SCRATCH/usleep:/bin/usleep"
	[[ -z $OUT && $(grep -c 'booting once more' <<<"$ERR") == 1 && $ERR == *"the timer of CPU 1 is dead"* ]]
}

a_stall_earns_a_second_boot_only_before_the_job() {
	local stall='echo "rcu: INFO: rcu_preempt detected stalls" >/dev/kmsg'
	printf '%s\n' '#!/bin/sh' "$stall" 'sleep 1000' >"$SCRATCH/usleep"
	chmod +x "$SCRATCH/usleep"
	fails job true FILES="$SCRATCH/usleep:/bin/usleep"
	[[ $(grep -c 'booting once more' <<<"$ERR") == 1 && $ERR == *"the guest hung"* && $ERR != *"is dead"* ]]
	fails job "$stall" LOAD=0
	[[ $ERR != *"booting once more"* && $ERR == *"the guest hung"* ]]
}

gdb_attaches_with_symbols() {
	local guest
	"$PROJECT/scripts/setup" gdb-multiarch
	job 'echo algo=tree duration_ms=10min >/sys/kernel/debug/finelock/run &
		until grep "entries=[1-9]" /sys/kernel/debug/finelock/status; do sleep 0.1; done
		wait' GDB=1 >"$SCRATCH/guest" &
	guest=$!
	until grep -q running "$SCRATCH/guest"; do kill -0 "$guest" && sleep 0.2; done
	succeeds project_make gdb <<<$'break finelock_reschedule\ncontinue\nbacktrace 3\ninfo symbol schedule\nkill'
	wait "$guest" || true
	[[ $OUT == *"#0  finelock_reschedule () at "*threads.c:*"#1 "*system.rs:*"schedule in section .kernel"* ]]
}

each_kind_of_report_is_caught() {
	local heading
	for heading in 'WARNING: kernel/fork.c:1 at f+0x1/0x2, CPU#0: sh/1' 'Oops: 0000 [#1] SMP' \
		'BUG: KASAN: slab-use-after-free in f' 'watchdog: BUG: soft lockup - CPU#1 stuck for 22s!' \
		'rcu: INFO: rcu_preempt self-detected stall on CPU' 'INFO: task sh:1 blocked for more than 120 seconds.' \
		'kernel BUG at mm/slub.c:1!' '[ BUG: Invalid wait context ]' 'sh invoked oom-killer: gfp_mask=0x0' \
		'rust_kernel: panicked at rust/finelock.rs:1:1:' 'kmemleak: 1 new suspected memory leaks'; do
		fails reports "$heading"
	done
	succeeds reports 'finelock: loading out-of-tree module taints kernel.' 'smpboot: CPU 1 is now offline' \
		'Spectre V2 : WARNING: LFENCE mitigation is not recommended for this CPU, data leaks possible!' \
		'Speculative Return Stack Overflow: WARNING: See the documentation for mitigation options.' \
		'my_lock: DEBUG: first entry' 'DEBUG: first entry' "finelock: refused: 'BUG:' is not key=value"
}

a_declaration_excuses_exactly_one_later_report() {
	local declaration='expect-report: circular locking' report='WARNING: possible circular locking dependency'
	succeeds reports "$declaration" "$report"
	fails reports "$declaration" "$report" "$report"
	fails reports "$report" "$declaration"
	fails reports "$declaration"
	fails reports 'expect-report: ' "$report"
}

bad_variables_are_refused_by_name() {
	local setting
	for setting in SMP=0 SMP=two SMT=3 MEM=1G NUMA=3 KERNEL=nope ARCH=vax JOB=/no/such/job; do
		fails job true "$setting"
		[[ $ERR == *"$setting"* ]]
	done
}

run_cases a_warning_fails_a_job_that_succeeded each_kind_of_report_is_caught \
	a_declaration_excuses_exactly_one_later_report bad_variables_are_refused_by_name \
	what_two_targets_cannot_share_is_refused \
	--long a_job_that_suspends_the_guest_keeps_its_output \
	gdb_attaches_with_symbols a_job_gets_its_machine_and_prints_only_its_own_output a_failing_job_fails \
	a_panic_fails_and_shows_the_console a_hang_fails_and_shows_the_console a_guest_that_ends_early_fails \
	a_stale_breakpoint_earns_a_second_boot_only_without_the_module \
	a_dead_timer_earns_a_second_boot_and_never_meets_the_job a_stall_earns_a_second_boot_only_before_the_job
