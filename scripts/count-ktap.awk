# SPDX-License-Identifier: GPL-2.0
#
# Turns the output of run_kselftest.sh into a line for each KTAP case: "pass",
# "fail" or "skip", and its name. A test that breaks off, has no plan, or fails
# with no failing case adds a failure, as does a run that breaks off.

function outcome(line) {
	if (line ~ /^not ok/)
		return "fail"
	return toupper(line) ~ /# *(SKIP|XFAIL|TODO)/ ? "skip" : "pass"
}

function end_test(verdict) {
	if (verdict == "skip" && cases == 0)
		print "skip", test
	else if (plan == "")
		print "fail", test ": no plan"
	else if (cases != plan)
		print "fail", test ": " cases " of " plan " planned cases ran"
	else if (verdict == "fail" && !failures)
		print "fail", test ": " $0
	else if (cases == 0)
		print "skip", test
	test = ""
	finished++
}

{ sub(/\r$/, "") }

/^1\.\.[0-9]+/ { tests = substr($1, 4) + 0 }

/^# selftests: / && test == "" {
	test = $NF
	plan = ""
	cases = failures = 0
}

/^# 1\.\.[0-9]+/ { plan = substr($2, 4) + 0 }

/^# (not )?ok( |$)/ {
	name = substr($0, 3)
	result = outcome(name)
	sub(/^(not )?ok *[0-9]* */, "", name)
	print result, test ": " name
	cases++
	failures += result == "fail"
}

/^(not )?ok [0-9]+ / { end_test(outcome($0)) }

END {
	if (!tests)
		print "fail", "the runner ran no test"
	else if (finished < tests)
		print "fail", "the run broke off after " finished + 0 " of " tests " tests" (test == "" ? "" : ", in " test)
}
