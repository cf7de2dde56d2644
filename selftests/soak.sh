#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# FINELOCK_SOAK_S seconds, shared among the safe algorithms, with no violation.
#
# guest: LONG=1 KERNEL=debug

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

: "${FINELOCK_SOAK_S:=600}"

soaks() {
	local load entries=0
	for load in "" "cpus=0-1" "cpus=0-1 ncs_ns=3000 cs_ns=300" "visit_ns=20000"; do
		run "algo=$1 duration_ms=$((share_ms / 4 + 1)) $load"
		expect violations = 0
		expect lost_updates = 0
		expect expected = yes
		expect verdict != stopped
		entries=$((entries + $(value entries)))
	done
	note "$entries entries"
	assert "$entries" -gt 0
}

begin
is_long || skip_all "takes ten minutes; set FINELOCK_LONG=1"
need_cpus 2
share_ms=$((FINELOCK_SOAK_S * 1000 / $(algorithms safe | wc -l)))
for algo in $(algorithms safe); do check "$algo holds for $share_ms ms" soaks "$algo"; done
finish
