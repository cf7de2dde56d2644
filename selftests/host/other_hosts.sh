#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The scripts work on hosts that are set up otherwise, and when backports move on.
# shellcheck disable=SC2016 # For the inner shell to expand.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

# in_scripts CODE [VARIABLE=VALUE...]: runs it as one of our scripts would, called by a relative path.
in_scripts() {
	env -C "$PROJECT" PATH="$SCRATCH/bin:$PATH" "${@:2}" bash -c ". scripts/lib/all.sh; $1"
}

# stand_in PROGRAM CODE
stand_in() {
	mkdir -p "$SCRATCH/bin"
	printf '%s\n' '#!/bin/sh' "$2" >"$SCRATCH/bin/$1"
	chmod +x "$SCRATCH/bin/$1"
}

cdpath_and_openmp_change_nothing() {
	succeeds in_scripts 'echo "$PROJECT $(nproc)"' CDPATH=.:/tmp OMP_NUM_THREADS=777
	[[ $OUT == "$PROJECT $(nproc)" ]]
}

a_sudo_that_keeps_no_environment_keeps_the_cache() {
	stand_in unshare 'exit 1'
	stand_in sudo 'exec env -i PATH="$PATH" "$@"'
	succeeds in_scripts 'choose_privilege; "${AS_ROOT[@]}" printenv FINELOCK_CACHE' EUID=1000
	[[ $OUT == "$CACHE" ]]
}

root_that_may_not_mount_is_told_what_to_grant() {
	stand_in unshare 'exit 1'
	fails in_scripts choose_privilege EUID=0
	[[ $ERR == *CAP_SYS_ADMIN*--cap-add* ]]
}

# fetches KERNEL PACKAGED SOURCE: what it would take from backports that offer those, with 7.3 tested.
fetches() {
	rm -rf "${SCRATCH:?}/cache"
	succeeds in_scripts '
		. scripts/lib/kernels.sh
		NEWEST_SERIES=7.3
		mkdir -p "$FLAVOUR"
		in_root() { :; }
		packaged_series() { xargs -n 1 <<<"$PACKAGED"; }
		source_version() { grep -x "$1" <<<"$SOURCE"; }
		newest_version() { echo "${1##*-}"; }
		unpack() { mkdir -p "$2"; echo "package ${1#*=}"; }
		unpack_source() { echo "source $1"; }
		fetch_source
		heed_lost_packages
		echo "${CONFIGS[*]}"
		cat "$FLAVOUR/notice" 2>/dev/null || true' \
		FINELOCK_CACHE="$SCRATCH/cache" KERNEL="$1" ARCH=x86_64 PACKAGED="$2" SOURCE="$3"
}

the_default_kernel_is_one_that_we_have_tested() {
	fetches stock "7.2 7.3 7.4 7.10" 7.3
	[[ $OUT == "package 7.3" ]]
	fetches previous "7.2 7.3 7.4" 7.3
	[[ $OUT == "package 7.2" ]]
	fetches newest "7.3 7.4 7.10" 7.3
	[[ $OUT == "package 7.10" ]]
	fetches stock "7.5 7.6" 7.3
	[[ $OUT == "source 7.3"$'\n'base* ]]
	fetches stock "7.5 7.6" ""
	[[ $OUT == "package 7.5"*"no longer offer Linux 7.3"*"trying 7.5" ]]
}

run_cases cdpath_and_openmp_change_nothing a_sudo_that_keeps_no_environment_keeps_the_cache \
	root_that_may_not_mount_is_told_what_to_grant the_default_kernel_is_one_that_we_have_tested
