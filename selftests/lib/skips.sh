# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash

# all_skip WHY [WRAPPER]: each other test exits with 4, and gives that reason.
all_skip() {
	local test output status
	for test in "$HERE"/*.sh; do
		case ${test##*/} in "${0##*/}" | lockdown.sh) continue ;; esac
		status=0
		output=$("${2:-eval}" "'$test'") || status=$?
		assert "$test $status" = "$test $KSFT_SKIP"
		assert_contains "$output" "1..0 # SKIP $1"
	done
}
