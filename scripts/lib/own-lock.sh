# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What `make run`, `make report` and `make check-lock` do with the folder in LOCK.

refuse_bad_folder() {
	[[ -z ${LOCK-} || -e $LOCK/Kbuild || -e $LOCK/Makefile ]] ||
		die "LOCK=$LOCK is not a folder with a Kbuild file: copy Documentation/examples/finelock_ticket"
}

# Into $SCRATCH/lock, since another make may be at work on another lock.
build_own_lock() {
	refuse_bad_folder
	"$PROJECT/scripts/build-module" --folder "$LOCK" "$SCRATCH/lock"
}

# Builds and model-checks the folder, and adds to `files` what load-lock needs in the guest.
prepare_own_lock() {
	build_own_lock
	"$PROJECT/scripts/check-lock" --built "$SCRATCH/lock"
	cp "$SCRATCH/lock/verdicts" "$SCRATCH/"
	files+=("$SCRATCH/lock/ko:/lock" "$SCRATCH/verdicts")
}

# The value of algo= in ARGS, if it has one.
requested_lock() {
	grep -ioP '(^|[^\w-])algo\s*=\s*"?\K[\w-]+' <<<"${ARGS-}" | tail -n 1 || true
}

# judge_check VERDICTS: says again what was not checked, and fails if a lock did.
# Each line of the file has a lock's name, its verdict and the reason.
judge_check() {
	local name verdict reason broken=
	while read -r name verdict reason; do
		case $verdict in
		none) say "${name/#\*/the folder} was not model-checked: $reason" ;;
		partial) say "$name was model-checked only in part: $reason" ;;
		fails)
			say "$name is broken: $reason"
			broken=${broken:-$name}
			;;
		esac
	done <"$1"
	[[ -z $broken ]] ||
		die "to replay a trace: make check-lock LOCK=${LOCK@Q} ARGS=algo=$broken${APPEND:+ APPEND=${APPEND@Q}}"
}

# boot JOB RESULTS [VARIABLE=VALUE...]: runs a job of scripts/guest after load-lock. What
# the checker found is said last, also if the lock has hung the guest.
boot() {
	local status=0
	cat "$PROJECT"/scripts/guest/{load-lock,"$1"} >"$SCRATCH/job"
	env JOB="$SCRATCH/job" FILES="${files[*]}" RESULTS="$2" "${@:3}" "$PROJECT/scripts/vm" || status=$?
	if [[ -e $2/refusal ]]; then
		say "$(<"$2/refusal")"
		rm "$2/refusal"
		status=1
	fi
	[[ ! -e $SCRATCH/verdicts ]] || judge_check "$SCRATCH/verdicts"
	return "$status"
}
