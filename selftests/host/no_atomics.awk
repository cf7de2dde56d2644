# SPDX-License-Identifier: GPL-2.0
#
# Reads a linked x86-64 program from `objdump -d --no-show-raw-insn`. For the
# functions in -v roots, and all that they call or jump to, it prints
#
#   reaches FUNCTION
#   fence FUNCTION                 for each smp_mb(), which adds zero to a word of the stack
#   update FUNCTION INSTRUCTION    for each read-modify-write, locked or not, of memory
#                                  other than the stack and this CPU's own

/^[0-9a-f]+ <.*>:$/ {
	name = substr($2, 2, length($2) - 3)
	next
}

$2 ~ /^(call|j|cs$)/ && match($0, /<[^+>]+/) {
	callees[name] = callees[name] " " substr($0, RSTART + 1, RLENGTH - 1)
}

{
	sub(/^[^\t]*\t/, "")
	sub(/ *#.*/, "")
}

/^lock addl +\$0x0,-0x4\(%rsp\)$/ {
	found[name] = found[name] "fence " name "\n"
	next
}

/^lock / || (/^(xchg|xadd|cmpxchg)/ && /\(/) ||
(/^(add|adc|sub|sbb|inc|dec|and|or|xor|not|neg|bt[src])[bwlq]? .*\)$/ && !/%gs:|\(%rsp\)$/) {
	found[name] = found[name] "update " name " " $0 "\n"
}

function visit(function_name, list, n) {
	if (seen[function_name]++)
		return
	printf "reaches %s\n%s", function_name, found[function_name]
	for (n = split(callees[function_name], list, " "); n; n--)
		visit(list[n])
}

END {
	for (count = split(roots, root, " "); count; count--)
		visit(root[count])
}
