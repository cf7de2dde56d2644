# SPDX-License-Identifier: GPL-2.0
#
# Sums up the samples that finelock_cost logs; its rounds.c has the format. With
# -v judge=1 it also holds them to the targets of Documentation/performance.md. With
# -v all=1 it prints every row, and not only those that help to choose a lock.

BEGIN {
	choose("alone", "c", "local_trylock 0, cache/finelock 0, cache/local_trylock 0, cache/spin_trylock 0")
	choose("alone", "c", "one-fence 0, fine-spinlock 1024, tree 1024")
	choose("alone", "c rust", "spinlock 0, per-cpu 0, fine-spinlock 2, biased 2, fast 2, tree 2")
	choose("races", "c", "spinlock 0, fine-spinlock 2, fine-spinlock 1024, fast 2, tree 2")
}

# Each of the rows is a lock and its size.
function choose(part, languages, list, language, named, i, j) {
	for (i = split(languages, language, " "); i; i--)
		for (j = split(list, named, ", "); j; j--)
			chosen[part, language[i] " " named[j]] = 1
}

# The kernel puts a time and a name first.
match($0, /cost (c|rust|table) /) { $0 = substr($0, RSTART) }

$1 == "cost" && $2 == "table" {
	table_rows[++tables] = row = $3 " " $4 " " $5
	table_bytes[row] = $6
	for (i = 7; i <= NF; i++)
		ns[row, i - 6] = $i / 1000
	next
}

$1 == "cost" {
	row = $2 " " $3 " " $4 " " $5
	rows[++count] = row
	rounds = NF - 5
	for (i = 1; i <= rounds; i++) {
		split($(i + 5), part, "/")
		ns[row, i] = part[1] / 1000
		mine = part[2] / 10000
		fairness[row, i] = 1 / (2 * (mine * mine + (1 - mine) * (1 - mine)))
		handovers[row, i] = part[3] / 10000
		longest[row, i] = part[4]
	}
}

# Of values[1..rounds], which it sorts.
function quantile(q, i, j, value) {
	for (i = 2; i <= rounds; i++) {
		value = values[i]
		for (j = i; j > 1 && values[j - 1] > value; j--)
			values[j] = values[j - 1]
		values[j] = value
	}
	return values[int(q * (rounds - 1) + 1.5)]
}

function median(table, row, i) {
	for (i = 1; i <= rounds; i++)
		values[i] = table[row, i]
	return quantile(0.5)
}

# The distance between the quartiles, in percent of the median.
function spread(row, middle) {
	middle = median(ns, row)
	return middle ? 100 * (quantile(0.75) - quantile(0.25)) / middle : 0
}

# Taken within each round, so that drift cancels.
function ratio(row, peer, i) {
	for (i = 1; i <= rounds; i++)
		values[i] = ns[peer, i] ? ns[row, i] / ns[peer, i] : 0
	return quantile(0.5)
}

function print_rows(is_alone, n, key, changes) {
	for (n = 1; n <= count; n++) {
		split(rows[n], key, " ")
		if ((key[4] == "alone") != is_alone || !(all || chosen[is_alone ? "alone" : "races", key[1] " " key[2] " " key[3]]))
			continue
		printf "%-5s %-23s %5s %10.2f %6.0f%% %9.2f", key[1], key[2], key[3] ? key[3] : "",
			median(ns, rows[n]), spread(rows[n]), ratio(rows[n], key[1] " spinlock 0 " key[4])
		changes = median(handovers, rows[n])
		if (!is_alone)
			printf " %8d %9.3f %10.3f %10s %8d", key[4], median(fairness, rows[n]), changes,
				changes ? sprintf("%.0f", median(ns, rows[n]) / changes) : "-", median(longest, rows[n])
		print ""
	}
}

function print_table(n, key) {
	print "\nA hash table with a lock in each of 65,536 buckets: one lookup and update."
	print "In turns, each lock changes hands at every entry, and nobody waits.\n"
	printf "%-5s %-15s %-12s %10s %7s %9s %10s\n", "from", "lock", "use", "ns", "spread", "/spinlock", "bytes"
	for (n = 1; n <= tables; n++) {
		split(table_rows[n], key, " ")
		printf "%-5s %-15s %-12s %10.2f %6.0f%% %9.2f %10d\n", key[1], key[2], key[3], median(ns, table_rows[n]),
			spread(table_rows[n]), ratio(table_rows[n], key[1] " spinlock " key[3]), table_bytes[table_rows[n]]
	}
}

function verdict(what, found, limit, is_met) {
	printf "%-62s %6.3f %6.2f  %s\n", what, found, limit, (is_met ? "met" : "MISSED")
}

# The worst of a lock's sizes, or of the one that is named.
function target(lock, peer, limit, size, peer_size, n, key, found, worst) {
	for (n = 1; n <= count; n++) {
		split(rows[n], key, " ")
		if (key[1] " " key[2] != lock || key[4] != "alone" || (size && key[3] != size))
			continue
		found = ratio(rows[n], peer " " (peer_size + 0) " alone")
		worst = found > worst ? found : worst
	}
	if (worst)
		verdict(lock (size ? " for " size : "") " alone, over " peer, worst, limit, worst <= limit)
}

# The worst of its sizes and of the amounts of work outside.
function judge_races(language, n, key, found, worst, least) {
	least = 1
	for (n = 1; n <= count; n++) {
		split(rows[n], key, " ")
		if (key[1] " " key[2] != language " fine-spinlock" || key[4] == "alone")
			continue
		found = ratio(rows[n], language " spinlock 0 " key[4])
		worst = found > worst ? found : worst
		found = median(fairness, rows[n])
		least = found < least ? found : least
	}
	if (!worst)
		return
	verdict("two CPUs: " language " fine-spinlock over " language " spinlock", worst, 1.3, worst <= 1.3)
	verdict("two CPUs: fairness of " language " fine-spinlock, at least", least, 0.98, least >= 0.98)
}

function judge_table(language, use, limit, found) {
	found = ratio(language " fine-spinlock " use, language " spinlock " use)
	if (found)
		verdict("table, " use ": " language " fine-spinlock over " language " spinlock", found, limit, found <= limit)
}

function judge_spinlock(language) {
	target(language " fine-spinlock", "c one-fence", 1.15)
	target(language " fine-spinlock", language " spinlock", 1.05)
	judge_table(language, "one-thread", 1.1)
	judge_table(language, "two-threads", 1.25)
	judge_races(language)
}

function judge_all(n, key) {
	printf "\n%-62s %6s %6s\n", "Target", "found", "limit"
	judge_spinlock("c")
	judge_spinlock("rust")
	target("c per-cpu", "c local_trylock", 1.02)
	target("c cache/finelock", "c cache/local_trylock", 1.02)
	target("rust per-cpu", "c per-cpu", 1.4)
	for (n = split("1024 64 2", key, " "); n; n--) {
		target("rust biased", "c biased", 1.4, key[n], key[n])
		target("rust fast", "c fast", 1.4, key[n], key[n])
	}
}

END {
	if (!count)
		exit 1
	head = sprintf("%-5s %-23s %5s %10s %7s %9s", "from", "lock", "CPUs", "ns", "spread", "/spinlock")
	print "Alone: one lock, increment and unlock. Medians of " rounds " rounds.\n\n" head
	print_rows(1)
	if (("c spinlock 0 0", 1) in ns) {
		print "\nTwo CPUs, with some multiplications outside. A turn lasts from one hand-over to the next."
		print "The longest of a batch is counted in entries.\n"
		printf "%s %8s %9s %10s %10s %8s\n", head, "outside", "fairness", "handovers", "ns a turn", "longest"
		print_rows(0)
	}
	if (tables)
		print_table()
	if (judge)
		judge_all()
}
