#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The example modules load, do their work and unload.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/lib/lab.sh"

# logs MODULE PATTERN
logs() {
	local log name="$1"
	defer "rmmod $name 2>/dev/null"
	log=$(log_of insmod "$FINELOCK_MODULES/$1.ko")
	printf '%s\n' "$log" | grep -E "$name: $2" || fail "it logged: $log"
	! rmmod finelock || fail "finelock was unloaded under $1"
	rmmod "$name"
}

fill_each_cache() {
	local cpu
	for cpu in $(seq 0 $((CPUS - 1))); do
		taskset -c "$cpu" sh -c "echo 1 >$1/use"
	done
}

# drains BACK-END
drains() {
	local parameters="/sys/module/$1_cache/parameters"
	insmod "$FINELOCK_MODULES/$1_cache.ko"
	defer "rmmod $1_cache"
	fill_each_cache "$parameters"
	assert "$(cat "$parameters/drain")" = $((16 * CPUS))
	assert "$(cat "$parameters/drain")" = 0
	fill_each_cache "$parameters"
	echo 2 >/proc/sys/vm/drop_caches
	assert "$(cat "$parameters/drain")" = 0
}

# A leak would be reported as the slab is destroyed.
serves_softirqs_while_it_is_drained() {
	local parameters="/sys/module/$1_cache/parameters" writer
	insmod "$FINELOCK_MODULES/$1_cache.ko"
	defer "rmmod $1_cache"
	taskset -c $((CPUS - 1)) sh -c "echo 1 >$parameters/churn" &
	writer=$!
	while kill -0 "$writer" 2>/dev/null; do echo 2 >/proc/sys/vm/drop_caches; done
	wait "$writer"
	echo 1 >"$parameters/churn"
	assert "$(cat "$parameters/drain")" -gt 0
	assert "$(cat "$parameters/drain")" = 0
}

drains_a_dead_cpu() {
	local parameters="/sys/module/$1_cache/parameters"
	[ -e "$CPU_DIR/cpu1/online" ] || skip "needs a CPU that can go offline"
	insmod "$FINELOCK_MODULES/$1_cache.ko"
	defer "rmmod $1_cache"
	fill_each_cache "$parameters"
	offline 1
	online 1
	assert "$(cat "$parameters/drain")" = $((16 * (CPUS - 1)))
}

# The module is the same but for the name of the symbol that stands for the layout.
is_refused_with_another_layout() {
	sed s/__finelock_layout_4/__finelock_layout_0/g "$FINELOCK_MODULES/$1.ko" >"$SCRATCH/$1.ko"
	defer "rmmod $1 2>/dev/null"
	! insmod "$SCRATCH/$1.ko" || fail "it loaded"
	assert_contains "$(dmesg | tail)" "$1: Unknown symbol __finelock_layout_0"
}

begin
need_modules finelock_cache finelock_hits
for back_end in finelock spin_trylock local_trylock; do
	check "the C example drains every CPU's cache over $back_end, also by its shrinker" drains "$back_end"
	check "it serves softirqs over $back_end" serves_softirqs_while_it_is_drained "$back_end"
	check "it drains a CPU that dies over $back_end" drains_a_dead_cpu "$back_end"
done
check "the Rust example counts every hit" logs finelock_hits "counted 1000 hits"
for name in finelock_cache finelock_hits; do
	check "$name does not load if it was built for another layout" is_refused_with_another_layout "$name"
done
check "finelock unloads after them" unloads
finish
