# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Fills a flavour's folder: Debian's prebuilt kernels, and those that we build.

# unpack PACKAGE FOLDER: downloads a package, and unpacks it without installing it.
unpack() {
	local download=$FLAVOUR/download/$1
	mkdir -p "$2" "$download"
	if ! in_root env -C "$download" apt-get download "$1"; then
		# An interrupted set-up may have left lists that are out of date.
		in_root --admin apt-get update
		rm -f "$download"/*
		in_root env -C "$download" apt-get download "$1"
	fi
	in_root dpkg-deb --extract "$download"/*.deb "$2"
	rm -rf "$FLAVOUR/download"
}

# Backports drop old kernels, so ask what is on offer. Prints the source
# package of the newest series, or for KERNEL=previous of the one before.
source_package() {
	local rank=1
	[[ $KERNEL != previous ]] || rank=2
	in_root apt-cache pkgnames linux-source- | grep -E '^linux-source-([7-9]|[1-9][0-9])\.[0-9]+$' |
		sort -rV | sed -n "${rank}p" | grep . || die "backports offer no kernel for KERNEL=$KERNEL"
}

newest_version() {
	in_root apt-cache show "$1" | sed -n 's/^Version: //p' | sort -rV | sed -n 1p
}

# Links $FLAVOUR/source to an unpacked tree, which flavours of one version share.
fetch_source() {
	local package version tree
	hold "$CACHE"
	in_root --admin apt-get update
	package=$(source_package)
	version=$(newest_version "$package")
	tree=$CACHE/linux-${version%%-*}
	if [[ ! -e $tree ]]; then
		unpack "$package=$version" "$tree.part/debian"
		in_root tar -x --no-same-owner --strip-components=1 -C "$tree.part" \
			-f "$tree.part/debian/usr/src/$package.tar.xz"
		rm -rf "$tree.part/debian"
		mv "$tree.part" "$tree"
	fi
	ln -sfn "$tree" "$FLAVOUR/source"
}

# The same for KERNEL=SERIES. Backports keep a series' source long after its headers.
fetch_source_of_series() {
	local version tree apt
	hold "$CACHE"
	side_apt "$FLAVOUR/download" "deb-src $(debian_mirror) $SUITE-backports main"
	version=$("${apt[@]}" apt-cache showsrc --only-source linux | sed -n "s/^Version: \(${KERNEL/./\\.}\.\)/\1/p" |
		sort -rV | sed -n 1p | grep .) || die "backports offer no source of Linux $KERNEL"
	tree=$CACHE/linux-${version%%-*}
	if [[ ! -e $tree ]]; then
		"${apt[@]}" apt-get source --only-source --download-only "linux=$version"
		mkdir -p "$tree.part"
		in_root tar -x --no-same-owner --strip-components=1 -C "$tree.part" -f "$FLAVOUR"/download/linux_*.orig.tar.xz
		mv "$tree.part" "$tree"
	fi
	rm -rf "$FLAVOUR/download"
	ln -sfn "$tree" "$FLAVOUR/source"
}

fetch_busybox() {
	unpack "busybox-static:$DEBIAN_ARCH" "$FLAVOUR/busybox.part"
	mv "$FLAVOUR/busybox.part/usr/bin/busybox" "$FLAVOUR/busybox"
	rm -rf "$FLAVOUR/busybox.part"
}

# The cloud or real-time kernel that was built from $FLAVOUR/source.
fetch_debian_kernel() {
	local version release part variant=cloud
	[[ $KERNEL != rt ]] || variant=rt
	version=$(readlink "$FLAVOUR/source")
	version=${version##*/linux-}
	release=$(in_root apt-cache search --names-only "^linux-headers-$version\+.*-$variant-$DEBIAN_ARCH\$" |
		sed 's/^linux-headers-//; s/ .*//' | sort -rV | sed -n 1p)
	if [[ -z $release ]]; then
		rm "$FLAVOUR/source"
		die "backports offer no $DEBIAN_ARCH $variant kernel $version"
	fi
	rm -rf "$FLAVOUR/debian"
	# A signed image follows its source by some days.
	for part in binary-unsigned base headers; do
		unpack "linux-$part-$release:$DEBIAN_ARCH" "$FLAVOUR/debian"
	done
	cp "$FLAVOUR/debian/usr/lib/modules/$release"/vmlinuz* "$FLAVOUR/vmlinuz.part"
	mv "$FLAVOUR/vmlinuz.part" "$FLAVOUR/vmlinuz"
}

prepare_debian_kernel() {
	in_root "$PROJECT/scripts/prepare-kdir" "$(readlink "$FLAVOUR/source")" \
		"$FLAVOUR"/debian/usr/src/linux-headers-* "$FLAVOUR/build" "${KBUILD_FLAGS[@]}"
}

configure_kernel() {
	local wanted=$FLAVOUR/wanted.config name dropped
	for name in "${CONFIGS[@]}"; do cat "$PROJECT/scripts/configs/$name.config"; done >"$wanted"
	in_root make -C "$(readlink "$FLAVOUR/source")" O="$FLAVOUR/build" "${KBUILD_FLAGS[@]}" tinyconfig
	in_root env -C "$FLAVOUR/build" source/scripts/kconfig/merge_config.sh -m .config "$wanted"
	kbuild olddefconfig
	# Kconfig drops an option with unmet dependencies, and says nothing.
	dropped=$(
		grep '^CONFIG_' "$wanted" | grep -vxFf "$FLAVOUR/build/.config" || true
		sed -n 's/^# \(CONFIG_.*\) is not set$/\1=y/p' "$wanted" | grep -xFf "$FLAVOUR/build/.config" || true
	)
	[[ -z $dropped ]] || die "Kconfig did not follow scripts/configs in: $dropped"
}

build_kernel() {
	configure_kernel
	kbuild bzImage modules
	cp "$FLAVOUR/build/arch/x86/boot/bzImage" "$FLAVOUR/vmlinuz"
}
