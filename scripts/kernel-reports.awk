# SPDX-License-Identifier: GPL-2.0
#
# Reads a kernel console, prints the heading of each report that no test
# declared, and fails if there is one.
#
# A line "expect-report: TEXT" in the log excuses the next report whose heading
# holds TEXT, and only that one. A declared report that never comes fails too,
# so that a stale declaration cannot lie in wait for a real fault.

{ sub(/\r$/, "") }

match($0, /expect-report: /) && RSTART + RLENGTH <= length($0) {
	expected[++declared] = substr($0, RSTART + RLENGTH)
	next
}

# A report is known by how its line begins, after the time and the caller. A notice or a
# lock's own message may hold the same words further on.
{
	text = $0
	sub(/^(\[ *[0-9.]+\])?(\[ *[TC][0-9]+\])? ?/, "", text)
}

text ~ /^(WARNING: |(watchdog: )?BUG: |kernel BUG at |Oops|Kernel panic|general protection fault|Internal error:)/ ||
text ~ /^(Unable to handle kernel|UBSAN: |rust_kernel: panicked|(NMI )?watchdog: .*hard LOCKUP)/ ||
text ~ /^(rcu: .*(detected (expedited )?stall|kthread starved for)|INFO: (task .* blocked|trying to register))/ ||
text ~ /^(\[ BUG|BUG [^ ]+ \(|kmemleak: [0-9]+ new suspected memory leaks)/ ||
text ~ / invoked oom-killer: gfp_mask=|: page allocation failure: order:/ {
	for (i = 1; i <= declared; i++) {
		if (i in expected && index($0, expected[i])) {
			delete expected[i]
			next
		}
	}
	print
	failed = 1
}

END {
	for (i = 1; i <= declared; i++) {
		if (i in expected) {
			print "declared, but never reported: " expected[i]
			failed = 1
		}
	}
	exit failed
}
