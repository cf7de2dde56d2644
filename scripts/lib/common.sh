# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Paths, messages and resumable steps, for every script here.

PROJECT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=$(realpath -m "${FINELOCK_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/finelock}")
export PROJECT FINELOCK_CACHE=$CACHE

say() {
	printf 'finelock: %s\n' "$*" >&2
}

die() {
	say "$@"
	exit 1
}

# step TITLE COMMAND...: runs COMMAND with its output in a log, and shows that
# it is alive. The log's tail is printed if it fails.
step() {
	local title=$1 start=$SECONDS log ticker status
	shift
	mkdir -p "$CACHE/logs"
	log=$CACHE/logs/${title//[^a-zA-Z0-9.]/-}.log
	: >"$log"
	say "$title ..."
	show_progress "$log" "$BASHPID" &
	ticker=$!
	# Not `... || status=$?`, which would switch off -e inside COMMAND.
	set +e
	(
		set -e
		"$@"
	) >"$log" 2>&1 </dev/null
	status=$?
	set -e
	kill "$ticker" 2>/dev/null || true
	wait "$ticker" 2>/dev/null || true
	if ((status)); then
		tail -n 30 "$log" >&2
		die "failed: $title (see $log). Run the same command again to resume."
	fi
	say "$title: done in $((SECONDS - start)) s"
}

show_progress() {
	local log=$1 parent=$2 start=$SECONDS tick=0
	while sleep 0.5 && kill -0 "$parent" 2>/dev/null; do
		((++tick % 30)) ||
			printf '  %4d s  %.68s\n' $((SECONDS - start)) "$(tail -n 1 "$log")" >&2
	done
}

# Holds the cache until this shell exits, so that two clones never fill it at once.
lock_cache() {
	mkdir -p "$CACHE"
	exec {cache_lock}>"$CACHE/$1.lock"
	flock -n "$cache_lock" && return
	say "waiting for another process that is setting up $1"
	flock "$cache_lock"
}
