# SPDX-License-Identifier: GPL-2.0
#
# Reads a kernel console, and prints the first stack that it has of each of the
# laboratory's threads, without the frames that the kernel only guesses at.

{
	sub(/\r$/, "")
	sub(/^(\[ *[0-9.]+\])?(\[ *[TC][0-9]+\])? ?/, "")
}

/^CPU: .* Comm: |^task:/ {
	thread = match($0, /(Comm: |task:)finelock\/[0-9]+/) ? substr($0, RSTART, RLENGTH) : ""
	sub(/^[^:]*: ?/, "", thread)
	if (thread in stack)
		thread = ""
}

thread && /^(RIP: [0-9a-f]+:|pc : | )[^ ?<]+\+0x/ {
	frame = $0
	sub(/^(RIP: [0-9a-f]+:|pc : | )/, "", frame)
	if (!(thread in stack))
		order[++threads] = thread
	# The frames so far are those of the interrupt that took the stack.
	if (/^(RIP|pc)/)
		stack[thread] = ""
	stack[thread] = stack[thread] "\n    " frame
}

END {
	for (i = 1; i <= threads; i++)
		print "  " order[i] stack[order[i]]
}
