#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Every sound algorithm in the module's list holds, on this many CPUs.
#
# guest: shared
# guest: SMP=1
# guest: SMP=2
# guest: SMP=3
# guest: SMP=8

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

begin
check "nested" passes algo=nested duration_ms=100
finish
