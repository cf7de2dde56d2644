# SPDX-License-Identifier: GPL-2.0
#
# Prints each scalar of a JSON text as "path: value", such as "per_cpu.0.cpu: 3".
# Strings keep their quotes. Fails on anything that is not JSON.

function reject(why) {
	print "not JSON: " why >"/dev/stderr"
	rejected = 1
	exit 1
}

function take(token) {
	if (tokens[at] != token)
		return 0
	return ++at
}

function need(token) {
	if (!take(token))
		reject("'" tokens[at] "' where '" token "' belongs")
}

function members(path,    key) {
	do {
		key = tokens[at++]
		if (key !~ /^"/)
			reject("'" key "' where a key belongs")
		key = path substr(key, 2, length(key) - 2)
		if (seen[key]++)
			reject(key " twice")
		need(":")
		value(key)
	} while (take(","))
	need("}")
}

function elements(path,    n) {
	do
		value(path (n++))
	while (take(","))
	need("]")
}

function value(path,    inside) {
	inside = path == "" ? "" : path "."
	if (take("{")) {
		if (!take("}"))
			members(inside)
	} else if (take("[")) {
		if (!take("]"))
			elements(inside)
	} else if (tokens[at] ~ /^[-"0-9tfn]/) {
		print path ": " tokens[at++]
	} else {
		reject("'" tokens[at] "' where a value belongs")
	}
}

BEGIN {
	STRING = "\"([^\"\\\\[:cntrl:]]|\\\\[\"\\\\/bfnrt]|\\\\u[0-9a-fA-F]{4})*\""
	NUMBER = "-?(0|[1-9][0-9]*)(\\.[0-9]+)?([eE][-+]?[0-9]+)?"
	TOKEN = "^(" STRING "|" NUMBER "|true|false|null|[][{}:,])"
}

{
	rest = $0
	while (match(rest, /[^ \t\r]/)) {
		rest = substr(rest, RSTART)
		if (!match(rest, TOKEN))
			reject(rest)
		tokens[++count] = substr(rest, 1, RLENGTH)
		rest = substr(rest, RLENGTH + 1)
	}
}

END {
	if (rejected)
		exit 1
	at = 1
	value("")
	if (at <= count)
		reject("more after the end")
}
