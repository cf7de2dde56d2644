# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The machine under test: its CPUs, its kernel and its modules.

: "${FINELOCK_KO:=/finelock.ko}" "${FINELOCK_MODULES:=$HERE/modules}"

CPU_DIR=/sys/devices/system/cpu
CPUS=$(nproc)
# shellcheck disable=SC2034 # For the tests.
TRACING=/sys/kernel/tracing

# Without a file of its own, the module is the installed one.
load() {
	if [ -e "$FINELOCK_KO" ]; then insmod "$FINELOCK_KO"; else modprobe finelock; fi
}

reload() {
	rmmod finelock
	load
}

ensure_loaded() {
	[ -d /sys/module/finelock ] || load
}

needs_the_module_file() {
	[ -e "$FINELOCK_KO" ] || skip "needs finelock.ko, uncompressed, in FINELOCK_KO"
}

# offline CPU: until the case ends, at the latest.
offline() {
	[ -w "$CPU_DIR/cpu$1/online" ] || skip "CPU $1 cannot be taken offline"
	defer "online $1"
	echo 0 >"$CPU_DIR/cpu$1/online"
}

online() {
	echo 1 >"$CPU_DIR/cpu$1/online"
}

# need_cpus N
need_cpus() {
	[ "$CPUS" -ge "$1" ] || skip_all "needs $1 CPUs"
}

# with_cpus N COMMAND...: skips just one case.
with_cpus() {
	[ "$CPUS" -ge "$1" ] || skip "needs $1 CPUs"
	shift
	"$@"
}

# need_modules NAME...: test or example modules.
need_modules() {
	local name
	for name; do
		[ -e "$FINELOCK_MODULES/$name.ko" ] || skip_all "needs $name.ko in FINELOCK_MODULES ($FINELOCK_MODULES)"
	done
}

# need_path PATH OPTION: a file that the kernel has with that option.
need_path() {
	[ -e "$1" ] || skip_all "needs a kernel with $2"
}

is_locked_down() {
	grep -Eqs '\[(integrity|confidentiality)\]' /sys/kernel/security/lockdown
}

has_kasan() {
	grep -qsw kasan_report /proc/kallsyms
}

is_long() {
	[ -n "${FINELOCK_LONG-}" ]
}

# as_nobody SCRIPT
as_nobody() {
	su -s /bin/sh nobody -c "$1"
}

# In the long tests, the second number.
scaled() {
	if is_long; then echo "$2"; else echo "$1"; fi
}

# log_of COMMAND...: runs it, and prints what the kernel logged meanwhile.
log_of() {
	local mark
	mark="finelock selftest $$ at $(now_ms)"
	echo "$mark" >/dev/kmsg
	"$@" >&2 || return
	dmesg | sed "1,/$mark\$/d"
}

# expect_report HEADING: tells whoever reads the log that the next one is wanted.
expect_report() {
	echo "expect-report: $*" >/dev/kmsg
}
