# SPDX-License-Identifier: GPL-2.0
#
# Reads one x86-64 function from `objdump -drC --no-show-raw-insn`, and prints
#
#   call NAME            for each call that neither pins nor unpins
#   path P U [fenced]    for each way from its start, through the critical section, to a
#                        return with no such call: how often it pins and unpins (2 is "or more")
#   fast STEP...         with -v fast=1, the same ways as accesses to its words: "in?", "online?" and
#                        "state?" are loads, "in=101" and "in=0" stores, beside "fence" and "work"

$2 ~ /^R_X86_64_/ {
	if (op[count] ~ /^(call|j)/) {
		sub(/^[^R]*R_X86_64_[A-Z0-9]+\t/, "")
		sub(/-0x4$/, "")
		callee[count] = $0
	} else {
		variable[count] = $3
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
	return name ~ /^(__finelock_(un)?pin_(bh|irq)|__x86_return_thunk|__fentry__)$/ || name == ""
}

# A fast path's words are the only 32-bit ones at offsets 0 and 4 from a register.
function fast_path_step(i, operands, word) {
	if (variable[i] ~ /^__finelock_hotplug/)
		return " online?"
	operands = target[i]
	gsub(/%gs:/, "", operands)
	if (operands ~ /%r[is]p/ || !match(operands, /(^|,)(0x[04])?\(%/))
		return ""
	word = substr(operands, RSTART, RLENGTH) ~ /0x4/ ? "state" : "in"
	# Rust's claim, which a rival reads as C's store of INSIDE: see CLAIM_STEP in fast_path.rs.
	if (op[i] == "subl" && operands ~ /^\$0x2,/)
		return " " word "? " word "=101"
	if (op[i] == "movl")
		return " " word "=" substr(operands, 4, index(operands, ",") - 4)
	if (op[i] == "cmpl" || operands ~ /\),%(e..|r[0-9]+d)$/)
		return " " word "?"
	return operands ~ /^%(e..|r[0-9]+d),/ ? " " word "=?" : ""
}

function walk(i, pins, unpins, entered, fenced, steps, name, is_count, is_work, is_fence) {
	for (; i <= count && length(steps) < 99 && !seen[i, pins, unpins, entered, fenced, steps]++; i++) {
		name = leaves_for(i)
		if (!is_plain(name) || op[i] ~ /^(ud2|int3)/)
			return
		is_count = variable[i] ~ /^__preempt_count/
		if (name ~ /^__finelock_pin/ || (is_count && op[i] ~ /^inc/))
			pins = more(pins)
		if (name ~ /^__finelock_unpin/ || (is_count && op[i] ~ /^dec/))
			unpins = more(unpins)
		is_work = text[i] ~ /\$0x5ec7104,/
		is_fence = op[i] ~ /^(lock|.fence)/ || (op[i] ~ /^xchg/ && text[i] ~ /\(/)
		entered = entered || is_work
		fenced = fenced || is_fence
		if (fast)
			steps = steps (is_work ? " work" : is_fence ? " fence" : fast_path_step(i))

		if (op[i] ~ /^ret/ || (op[i] ~ /^j/ && name != "")) {
			if (entered)
				print (fast ? "fast" steps : "path " pins " " unpins (fenced ? " fenced" : ""))
		} else if (op[i] ~ /^j/) {
			walk(at[target[i]], pins, unpins, entered, fenced, steps)
		}
		if (op[i] ~ /^(ret|jmp)/)
			return
	}
}

END {
	for (i = 1; i <= count; i++)
		if (!is_plain(leaves_for(i)))
			print "call", leaves_for(i)
	walk(1, 0, 0, 0, 0, "")
}
