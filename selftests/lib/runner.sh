# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# runner.sh TEST...: runs tests of this folder, and reports as the kernel's runner does.

limit=${kselftest_override_timeout:-$(sed -n 's/^timeout=//p' settings)}
number=0 failed=0

echo "KTAP version 1"
echo "1..$#"
exec 3>&1
for test; do
	number=$((number + 1)) name="selftests: finelock: $test"
	echo "# $name"
	status=$({ { timeout --foreground "$limit" "./$test" 2>&1 3>&- 4>&- </dev/null; echo $? >&4; } | sed -u 's/^/# /' >&3; } 4>&1)
	case $status in
	0) echo "ok $number $name" ;;
	4) echo "ok $number $name # SKIP" ;;
	*) echo "not ok $number $name # exit=$status" && failed=1 ;;
	esac
done
exit "$failed"
