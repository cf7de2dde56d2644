# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # The variables are for whoever sources this.
#
# Paths, messages and resumable steps, for every script here.

# The first would send cd elsewhere, and nproc takes the others for the number of cores.
unset CDPATH OMP_NUM_THREADS OMP_THREAD_LIMIT

PROJECT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=$(realpath -m "${FINELOCK_CACHE:-${XDG_CACHE_HOME:-${HOME-}/.cache}/finelock}")
export PROJECT FINELOCK_CACHE=$CACHE

# This checkout's own output. Kbuild cannot work in a path with odd characters.
BUILD=$PROJECT/build
[[ $BUILD != *[^[:alnum:]/._+-]* ]] || BUILD=$CACHE/checkouts/$(cksum <<<"$PROJECT" | cut -d ' ' -f 1)

# The first series that finelock builds on, and the last that it was tested on.
OLDEST_SERIES=6.18
NEWEST_SERIES=7.3

# Where debian-kdir keeps a KDIR with Rust metadata for each installed kernel.
DEBIAN_KDIRS=/var/lib/finelock

# The Debian packages that make that metadata and build the module.
KERNEL_TOOLS=(
	rustc rust-src rustfmt bindgen gcc make bc flex bison libelf-dev libssl-dev
	libdw-dev zlib1g-dev libc6-dev pahole xz-utils kmod python3 perl
)

# The folders of the modules that the selftests load.
TEST_MODULES=("$PROJECT"/{Documentation/examples/*,selftests/modules/*,selftests/bench}/Kbuild)
TEST_MODULES=("${TEST_MODULES[@]%/Kbuild}")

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
	trap 'say "interrupted. Run the same command again to resume."; exit 130' INT
	# Not `... || status=$?`, which would switch off -e inside COMMAND.
	set +e
	(
		set -e
		"$@"
	) >"$log" 2>&1 </dev/null
	status=$?
	set -e
	trap - INT
	kill "$ticker" 2>/dev/null || true
	wait "$ticker" 2>/dev/null || true
	if ((status)); then
		tail -n 30 "$log" | cut -c -300 >&2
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

# hold FOLDER: keeps others out of FOLDER until this shell exits.
hold() {
	local lock
	mkdir -p "$1"
	exec {lock}>"$1/.lock"
	flock -w 1 "$lock" && return
	say "waiting for another process that works in $1"
	flock "$lock"
}

# claim PATH REFUSAL: has PATH to itself until this shell exits, or refuses at once.
claim() {
	local lock
	exec {lock}<"$1"
	flock --nonblock "$lock" || die "$2"
}

# whole_number NAME: refuses a variable that is not a number above zero.
whole_number() {
	[[ ${!1} =~ ^[1-9][0-9]{0,6}$ ]] || die "$1=${!1} is not a whole number above zero"
}

# fit_guest_to_host LEAST: sets SMP for a guest whose figures will be read. A
# fair lock crawls while its next holder's virtual CPU waits for a core.
fit_guest_to_host() {
	local cores
	cores=$(nproc)
	if [[ -z ${SMP-} ]]; then
		SMP=$((cores < 4 ? cores : 4))
		SMP=$((SMP < $1 ? $1 : SMP))
	fi
	whole_number SMP
	export SMP
	((SMP <= cores)) ||
		say "warning: the guest has $SMP CPUs, and this host only $cores:" \
			"figures for more threads than that show the host's scheduler, and not the lock"
}

# series_of RELEASE: such as 6.18.
series_of() {
	grep -oE '^[0-9]+\.[0-9]+' <<<"$1"
}

# in_order VERSION...: whether none is newer than the next.
in_order() {
	printf '%s\n' "$@" | sort -CV
}

# kernel_release KDIR
kernel_release() {
	cut -d '"' -f 2 "$1/include/generated/utsrelease.h" 2>/dev/null
}

# copy_files TARGET PATH...: copies these parts of the checkout, without what was
# built in them. Times are kept, so that make finds nothing new.
copy_files() {
	mkdir -p "$1"
	tar -c -C "$PROJECT" --mode=go=rX --exclude={'.*','*.o','*.mod.c'} "${@:2}" |
		tar -x -C "$1" --no-same-owner
}

# copy_module_source TARGET: all that a plain `make` needs.
copy_module_source() {
	copy_files "$1" --exclude=rust/{host,target} Makefile Kbuild dkms.conf include rust scripts
}

# Sets SCRATCH to a new folder that the private root can see. It goes at exit.
make_scratch() {
	mkdir -p "$BUILD"
	SCRATCH=$(mktemp -d "$BUILD/scratch.XXXXXX")
	trap 'rm -rf "$SCRATCH"' EXIT
}
