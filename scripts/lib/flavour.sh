# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034 # The variables are for whoever sources this.
#
# Turns KERNEL and ARCH into paths and tools.
#
# A flavour's folder in the cache holds `build` (a KDIR), `vmlinuz`, `source`
# (a link) and, once all are whole, `ready`.

canonical_arch() {
	case $1 in
	x86 | x86_64 | amd64) echo x86_64 ;;
	arm64 | aarch64) echo arm64 ;;
	*) die "ARCH=$1 is not known: use x86_64 or arm64" ;;
	esac
}

HOST_ARCH=$(canonical_arch "$(uname -m)")
ARCH=$(canonical_arch "${ARCH:-$HOST_ARCH}")
KERNEL=${KERNEL:-stock}
export ARCH KERNEL

case $ARCH in
x86_64) DEBIAN_ARCH=amd64 CPU=x86_64 QEMU_PACKAGE=qemu-system-x86 ;;
arm64) DEBIAN_ARCH=arm64 CPU=aarch64 QEMU_PACKAGE=qemu-system-arm ;;
esac
TOOL_PREFIX=
[[ $ARCH == "$HOST_ARCH" ]] || TOOL_PREFIX=$CPU-linux-gnu-

# A kernel that is built here is made of CONFIGS, in scripts/configs. The others are Debian's.
KBUILD_FLAGS=(ARCH="$ARCH" CROSS_COMPILE="$TOOL_PREFIX")
case $KERNEL in
stock | previous | newest | rt) CONFIGS=() ;;
lockdep) CONFIGS=(base lockdep cgroups) ;;
debug) CONFIGS=(base lockdep cgroups memory) KBUILD_FLAGS=(ARCH="$ARCH" LLVM=1) ;;
rt-debug) CONFIGS=(base lockdep cgroups rt) ;;
*)
	if [[ $KERNEL != "$(series_of "$KERNEL")" ]] || ! in_order "$OLDEST_SERIES" "$KERNEL"; then
		die "KERNEL=$KERNEL is not known: use stock, previous, newest, rt, lockdep, debug, rt-debug, or a series from $OLDEST_SERIES on"
	fi
	CONFIGS=(base cgroups)
	;;
esac
[[ -z ${CONFIGS[*]} || $ARCH == x86_64 ]] || die "KERNEL=$KERNEL is for x86_64 only"

FLAVOUR=$CACHE/kernels/$KERNEL-$ARCH
OUTPUT=$BUILD/$KERNEL-$ARCH

# Debian no longer offers a build of the series that we have tested.
heed_lost_packages() {
	[[ $KERNEL != stock || ! -e $FLAVOUR/from-source ]] || CONFIGS=(base cgroups)
}
heed_lost_packages

# The module's folder in $OUTPUT/modules.
MODULE_FOLDER=finelock
[[ ${FINELOCK_LAB-} != n ]] || MODULE_FOLDER=finelock-no-lab

# copy_built FROM... TO: what build-module has made, while no other make is making it anew.
copy_built() (
	hold "$OUTPUT/modules"
	cp -r "$@"
)

# kbuild ARGUMENT...: the kernel's make, for this flavour, in the private root.
kbuild() {
	in_root make --no-print-directory -j"$(nproc)" -C "$FLAVOUR/build" "${KBUILD_FLAGS[@]}" "$@"
}
