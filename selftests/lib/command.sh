# shellcheck shell=dash
#
# For tests of the installed `finelock` command.

# After `begin`. The command's files then go to the scratch folder.
need_command() {
	command -v finelock >/dev/null || skip_all "the finelock command is not installed"
	cd "$SCRATCH" || exit "$KSFT_FAIL"
}

# exits CODE COMMAND...: leaves what it printed in RESULT.
exits() {
	local wanted="$1" status=0
	shift
	RESULT=$("$@" 2>&1) || status=$?
	[ "$wanted $status" != "0 1" ] || need_contention
	[ "$status" = "$wanted" ] || fail "$RESULT$NEWLINE'$*' exited with $status, and not $wanted"
}

said() {
	assert_contains "$RESULT" "$1"
}

# launch WORD...: starts the command in the background, as the process COMMAND.
launch() {
	finelock "$@" >"$SCRATCH/launched" 2>&1 &
	COMMAND=$!
	defer "[ -z \"\$COMMAND\" ] || { kill -KILL $COMMAND; wait $COMMAND; }"
}

# ends_with CODE: as `exits`, for the command that was launched.
ends_with() {
	local status=0
	wait "$COMMAND" || status=$?
	COMMAND=
	RESULT=$(cat "$SCRATCH/launched")
	[ "$status" = "$1" ] || fail "$RESULT${NEWLINE}it exited with $status, and not $1"
}
