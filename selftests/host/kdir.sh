#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Plain `make KDIR=...` builds, or says in one message why it cannot.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

HEADERS=$(echo "$FLAVOUR"/debian/usr/src/linux-headers-*)
copy_module_source "$SCRATCH/tree"

plain_make() {
	in_root make --no-print-directory -C "$SCRATCH/tree" "$@"
}

# refused_with PATTERN MAKE-ARGUMENT...
refused_with() {
	fails plain_make "${@:2}"
	[[ -z $OUT && $(grep -vc '^make' <<<"$ERR") == 1 ]]
	grep -q "$1" <<<"$ERR"
}

no_kernel_at_all() {
	refused_with "not a configured kernel.*make run" KDIR=/no/such/kernel
}

rust_available_but_not_configured() {
	mkdir "$SCRATCH/no-rust"
	grep -vx CONFIG_RUST=y "$HEADERS/.config" >"$SCRATCH/no-rust/.config"
	grep -qx CONFIG_RUST_IS_AVAILABLE=y "$SCRATCH/no-rust/.config"
	refused_with "without CONFIG_RUST=y" KDIR="$SCRATCH/no-rust"
}

a_kernel_that_is_too_old() {
	mkdir -p "$SCRATCH/old/include/generated"
	cp "$HEADERS/.config" "$SCRATCH/old/"
	echo '#define UTS_RELEASE "6.17.3-1-generic"' >"$SCRATCH/old/include/generated/utsrelease.h"
	refused_with "6.17.3.*needs 6.18" KDIR="$SCRATCH/old"
}

# says_of RELEASE: what check-kdir says of a good KDIR of that release.
says_of() {
	mkdir -p "$SCRATCH"/other/{include/generated,rust}
	cp "$HEADERS/.config" "$SCRATCH/other/"
	touch "$SCRATCH/other/rust/libkernel.rmeta"
	echo "#define UTS_RELEASE \"$1\"" >"$SCRATCH/other/include/generated/utsrelease.h"
	succeeds in_root scripts/check-kdir "$SCRATCH/other"
	[[ $OUT == */other ]]
}

only_a_kernel_newer_than_any_tested_gets_a_note() {
	local release
	for release in 6.18.0-rc1 6.19.3-1-generic "$NEWEST_SERIES.99+deb13-amd64"; do
		says_of "$release"
		[[ -z $ERR ]]
	done
	says_of 10.1.0
	[[ $ERR == *"note: the kernel is 10.1.0"* ]]
}

headers_without_rust_metadata() {
	refused_with "rmeta.*make install" KDIR="$HEADERS"
}

another_rustc() {
	printf '#!/bin/sh\necho "rustc 1.99.0 (another)"\n' >"$SCRATCH/rustc"
	chmod +x "$SCRATCH/rustc"
	refused_with "'$(in_root rustc --version)'.*'rustc 1.99.0" KDIR="$FLAVOUR/build" RUSTC="$SCRATCH/rustc"
}

a_read_only_kernel_with_btf_builds_installs_and_loads() {
	grep -qx CONFIG_DEBUG_INFO_BTF_MODULES=y "$FLAVOUR/build/.config"
	# The mounts end with the command, whose namespace is its own.
	# shellcheck disable=SC2016
	in_root --admin sh -ec '
		for folder in "$1/build" "$(readlink "$1/source")"; do
			"$1/busybox" mount --bind "$folder" "$folder"
			"$1/busybox" mount -o remount,bind,ro "$folder"
		done
		test ! -w "$1/build"
		make -C "$2/tree" KDIR="$1/build"
		make -C "$2/tree" KDIR="$1/build" INSTALL_MOD_PATH="$2/installed" modules_install
		make -C "$2/tree" PREFIX="$2/installed" install-dev
		chown -R --reference="$2" "$2"' - "$FLAVOUR" "$SCRATCH"
	ls "$SCRATCH"/installed/lib/modules/*/updates/finelock.ko* "$SCRATCH"/installed/share/finelock/Module.symvers
	succeeds job 'ls /sys/kernel/btf/finelock' MODULE="$SCRATCH/tree/finelock.ko"
}

clean_leaves_only_the_source() {
	[[ -e $SCRATCH/tree/finelock.ko ]]
	plain_make clean
	grep "^Only in $SCRATCH" <(diff -rq "$SCRATCH/tree" "$PROJECT") >"$SCRATCH/left" || true
	cat "$SCRATCH/left"
	[[ ! -s $SCRATCH/left ]]
}

run_cases no_kernel_at_all rust_available_but_not_configured a_kernel_that_is_too_old \
	only_a_kernel_newer_than_any_tested_gets_a_note headers_without_rust_metadata another_rustc \
	--long a_read_only_kernel_with_btf_builds_installs_and_loads clean_leaves_only_the_source
