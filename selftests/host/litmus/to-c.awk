# SPDX-License-Identifier: GPL-2.0
#
# Makes one module of many litmus tests. The first file is the `watched` of outcomes.awk.

BEGIN { print "#include \"litmus.h\"" }

NR == FNR { watched[$1] = $0; next }

FNR == 1 {
	name = $2
	test++
	threads = variables = 0
	cases = ""
	split("", index_of)
}

{ sub(/\/\/.*/, "") }

/^P[0-9]/ {
	parameters = $0
	gsub(/^[^(]*\(|\).*/, "", parameters)
	arguments = ""
	count = split(parameters, each, ",")
	for (at = 1; at <= count; at++) {
		sub(/.*\* */, "", each[at])
		if (!(each[at] in index_of)) index_of[each[at]] = variables++
		arguments = arguments (at > 1 ? ", " : "") "VARIABLE(" index_of[each[at]] ")"
	}
	cases = cases "\tif (turn->thread == " threads ")\n\t\toutcome = test" test "_" threads "(" arguments ");\n"
	body = registers = ""
	in_process = 1
	next
}

in_process && /^}/ {
	print "\nstatic u64 test" test "_" threads "(" parameters ")\n{\n" registers body "\treturn " digits(threads ":") ";\n}"
	threads++
	in_process = 0
}

in_process && !/^{/ {
	# A register outlives its block.
	if ($1 == "int") {
		register = $2
		sub(/;/, "", register)
		registers = registers "\tint " register " = 0;\n"
		if (NF == 2) next
		sub(/int /, "")
	}
	if (/atomic_[a-z_]*add/) sub(/, [^,]*\);/, "@&")
	sub(/@, /, ", (atomic_t *)")
	body = body $0 "\n"
}

/^exists/ {
	print "\nstatic int test" test "(void *lock, struct finelock_lab_turn *turn)\n{"
	print "\tstruct litmus *test = lock;\n\tu64 outcome = 0;\n\n" cases "\tif (finish(test, &outcome, " threads "))"
	print "\t\treport(outcome | " digits("") ");\n\treturn -EAGAIN;\n}"
	tests = tests (test > 1 ? ",\n" : "") "\tVARIANT(\"" name "\", struct litmus, test" test ", .max_threads = " threads ")"
}

END { print "\nMODULE_VARIANTS(\n" tests ");" }

# The digits of the registers that start with `owner`, or with none those of the variables.
function digits(owner,  names, count, at, sum) {
	sum = "0"
	count = split(watched[name], names, " ")
	for (at = 2; at <= count; at++) {
		if (owner == "" && names[at] in index_of)
			sum = sum " | DIGIT(" at - 2 ", READ_ONCE(*(int *)VARIABLE(" index_of[names[at]] ")))"
		else if (owner != "" && index(names[at], owner) == 1)
			sum = sum " | DIGIT(" at - 2 ", " substr(names[at], 3) ")"
	}
	return sum
}
