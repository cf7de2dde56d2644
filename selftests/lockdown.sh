#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Under lockdown every other test skips, and says why.
#
# guest: APPEND=lockdown=integrity LOAD=0 LONG=1

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"
# shellcheck source=selftests/lib/skips.sh
. "$HERE/lib/skips.sh"

[ "$(id -u)" = 0 ] || skip_all "needs root"
is_locked_down || skip_all "needs a kernel under lockdown"
ktap_begin
check "under lockdown every test skips" all_skip "the kernel is under lockdown"
finish
