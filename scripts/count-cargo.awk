# SPDX-License-Identifier: GPL-2.0
#
# Turns the output of `cargo test` into a line for each test, as count-ktap.awk
# does. Ignored tests are the long ones, which `make test-all` runs and counts.

/^test .* \.\.\. FAILED/ { names[++named] = $2 }

/^test result: / {
	for (i = 0; i < $4; i++)
		print "pass", "cargo"
	for (i = 1; i <= $6; i++)
		print "fail", (i <= named ? names[i] : "cargo")
	named = 0
}
