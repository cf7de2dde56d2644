# SPDX-License-Identifier: GPL-2.0
#
# diy7 writes cycles of plain accesses. This makes each access one of the kernel's primitives,
# and puts barriers between them, at random. It writes `copies` of each test into `folder`.

function pick(list,  items, count) {
	# Each awk has its own rand(), and the tests are to be the same everywhere.
	seed = (seed * 75 + 74) % 65537
	count = split(list, items, " ")
	return items[int(seed / 7) % count + 1]
}

function order() {
	return pick("@ _relaxed _relaxed _acquire _release")
}

function read(place,  kind) {
	kind = pick("once once once once acquire acquire fetch fail")
	if (kind == "fetch") return "atomic_fetch_add" order() "(0, " place ")"
	if (kind == "fail") return "cmpxchg" order() "(" place ", 9, 9)"
	return kind == "once" ? "READ_ONCE(*" place ")" : "smp_load_acquire(" place ")"
}

function write(place, value,  kind) {
	kind = pick("once once once once release release xchg cmpxchg add")
	if (kind == "xchg") return "int t" ++unused " = xchg" order() "(" place ", " value ")"
	if (kind == "cmpxchg") return "int t" ++unused " = cmpxchg" order() "(" place ", 0, " value ")"
	if (kind == "add") return "atomic_add(" value ", " place ")"
	return (kind == "once" ? "WRITE_ONCE(*" : "smp_store_release(") place ", " value ")"
}

function barrier(  kind) {
	kind = pick("@ @ @ mb mb mb rmb wmb mb__before_atomic mb__after_atomic locks")
	if (kind != "locks") return kind == "@" ? "" : "  smp_" kind "();\n"
	takes_lock = 1
	kind = pick("@ mb__after_spinlock mb__after_unlock_lock")
	return "  spin_unlock(l" process ");\n  spin_lock(l" process ");\n" (kind == "@" ? "" : "  smp_" kind "();\n")
}

function decorate(name,  out, at, line, head, body, sides) {
	out = "C " name "\n{}\n"
	for (at = 1; at <= lines; at++) {
		line = text[at]
		if (line ~ /^P[0-9]/) {
			process = substr(line, 2, 1)
			head = line
			gsub(/volatile int\* /, "int *", head)
			body = takes_lock = ""
		} else if (line == "}") {
			if (takes_lock) {
				sub(/\)/, ",spinlock_t *l" process ")", head)
				body = "  spin_lock(l" process ");\n" body "  spin_unlock(l" process ");\n"
			}
			out = out head "\n" body "}\n"
		} else if (split(line, sides, / = |;/) == 3) {
			# A lock that is taken in one branch alone would be left unpaired.
			if (body != "" && line !~ /^    /) body = body barrier()
			if (sub(/^ *\*/, "", sides[1])) body = body "  " write(sides[1], sides[2]) ";\n"
			else body = body sides[1] " = " read(substr(sides[2], 2)) ";\n"
		} else if (line ~ /^ /) {
			body = body line "\n"
		} else if (line ~ /^exists/) {
			out = out line "\n"
		}
	}
	gsub(/@/, "", out)
	printf "%s", out >(folder "/" name ".litmus")
	close(folder "/" name ".litmus")
}

FNR == 1 { name = $2; lines = 0 }
{ text[++lines] = $0 }
/^exists/ { for (copy = 1; copy <= copies; copy++) decorate(name "-" copy) }
