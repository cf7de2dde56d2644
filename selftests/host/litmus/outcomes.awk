# SPDX-License-Identifier: GPL-2.0
#
# From herd7's output, a line for each outcome of each test, as the checker prints them. To the
# file `watched` goes a line for each test, with the register or variable of each digit.

$1 == "Test" { name = $2; names = "" }

/^[^ ]+=[0-9]+;/ {
	outcome = ""
	is_first = names == ""
	for (at = 1; at <= NF; at++) {
		split($at, sides, /[=;]/)
		gsub(/[][]/, "", sides[1])
		names = names " " sides[1]
		outcome = sprintf("%x", sides[2]) outcome
	}
	if (is_first) print name names >watched
	sub(/^0+/, "", outcome)
	print name, outcome == "" ? 0 : outcome
}
