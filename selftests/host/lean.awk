# SPDX-License-Identifier: GPL-2.0
#
# Reads one x86-64 function from `objdump -drC --no-show-raw-insn`, and prints
#
#   call NAME            for each call that neither pins nor unpins
#   path P U [fenced]    for each way from its start, through the critical section, to a
#                        return with no such call: how often it pins and unpins (2 is "or more")

$2 ~ /^R_X86_64_/ {
	if (op[count] ~ /^(call|j)/) {
		sub(/^[^R]*R_X86_64_[A-Z0-9]+\t/, "")
		sub(/-0x4$/, "")
		callee[count] = $0
	}
	next
}

/^ +[0-9a-f]+:\t/ {
	at[substr($1, 1, length($1) - 1)] = ++count
	text[count] = $0
	sub(/\t(cs|ds|notrack) /, "\t")
	op[count] = $2
	target[count] = $3
}

function more(n) {
	return n < 2 ? n + 1 : n
}

# What instruction i calls, or jumps to outside this function; else "".
function leaves_for(i, name) {
	if (i in callee)
		return callee[i]
	if (op[i] !~ /^call/ && (op[i] !~ /^j/ || target[i] in at))
		return ""
	name = text[i]
	sub(/^[^<]*</, "", name)
	sub(/>$/, "", name)
	return name
}

function is_plain(name) {
	return name ~ /^(__finelock_(un)?pin(_bh|_irq)?|__x86_return_thunk)$/ || name == ""
}

function walk(i, pins, unpins, entered, fenced, name) {
	for (; i <= count && !seen[i, pins, unpins, entered, fenced]++; i++) {
		name = leaves_for(i)
		if (!is_plain(name) || op[i] ~ /^(ud2|int3)/)
			return
		if (name ~ /^__finelock_pin/)
			pins = more(pins)
		if (name ~ /^__finelock_unpin/)
			unpins = more(unpins)
		if (text[i] ~ /\$0x5ec7104,/)
			entered = 1
		if (op[i] ~ /^(lock|.fence)/ || (op[i] ~ /^xchg/ && text[i] ~ /\(/))
			fenced = 1

		if (op[i] ~ /^ret/ || (op[i] ~ /^j/ && name != "")) {
			if (entered)
				print "path", pins, unpins (fenced ? " fenced" : "")
		} else if (op[i] ~ /^j/) {
			walk(at[target[i]], pins, unpins, entered, fenced)
		}
		if (op[i] ~ /^(ret|jmp)/)
			return
	}
}

END {
	for (i = 1; i <= count; i++)
		if (!is_plain(leaves_for(i)))
			print "call", leaves_for(i)
	walk(1, 0, 0, 0, 0)
}
