# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash

# all_skip WHY [WRAPPER]: each other test exits with 4, and gives that reason,
# unless it first finds that something of its own is not installed.
all_skip() {
	local test output status
	for test in "$HERE"/*.sh; do
		case ${test##*/} in "${0##*/}" | lockdown.sh) continue ;; esac
		status=0
		output=$("${2:-eval}" "'$test'") || status=$?
		assert "$test $status" = "$test $KSFT_SKIP"
		case $output in
		*"1..0 # SKIP "*" is not installed" | *"1..0 # SKIP needs "*".ko in "*) ;;
		*) assert_contains "$output" "1..0 # SKIP $1" ;;
		esac
	done
}
