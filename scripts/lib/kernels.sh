# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Fills a flavour's folder: Debian's prebuilt kernels, and those that we build.

# unpack PACKAGE FOLDER: downloads a package, and unpacks it without installing it.
unpack() {
	local download=$FLAVOUR/download/$1
	rm -rf "$download"
	mkdir -p "$2" "$download"
	in_root env -C "$download" apt-get download "$1"
	in_root dpkg-deb --extract "$download"/*.deb "$2"
	rm -rf "$FLAVOUR/download"
}

# The series that backports offer as packages, from the oldest.
packaged_series() {
	in_root apt-cache pkgnames linux-source- | sed -n 's/^linux-source-\(\([7-9]\|[1-9][0-9]\)\.[0-9]*\)$/\1/p' | sort -V
}

# choose_series OFFERED...: the newest that we have tested, or else the nearest to it.
choose_series() {
	local series chosen=${1-} before=
	for series in "${@:2}"; do
		[[ $KERNEL == newest ]] || in_order "$series" "$NEWEST_SERIES" || break
		before=$chosen chosen=$series
	done
	[[ $KERNEL != previous ]] || chosen=$before
	[[ -n $chosen ]] || die "backports offer no kernel for KERNEL=$KERNEL"
	echo "$chosen"
}

# Whether the flavour can do without Debian's build of its kernel.
can_be_built() {
	[[ $ARCH == x86_64 && $KERNEL =~ ^(stock|lockdep|debug|rt-debug)$ ]]
}

newest_version() {
	in_root apt-cache show "$1" | sed -n 's/^Version: //p' | sort -rV | sed -n 1p
}

# Links $FLAVOUR/source to an unpacked tree, which flavours of one version share.
fetch_source() {
	local offered series package version tree
	hold "$CACHE/kernels"
	mapfile -t offered < <(packaged_series)
	if [[ $KERNEL != @(newest|previous) && " ${offered[*]} " != *" $NEWEST_SERIES "* ]]; then
		if can_be_built && version=$(source_version "$NEWEST_SERIES"); then
			touch "$FLAVOUR/from-source"
			unpack_source "$version"
			return
		fi
		echo "backports no longer offer Linux $NEWEST_SERIES, which finelock was tested on;" \
			"trying $(choose_series "${offered[@]}")" >"$FLAVOUR/notice"
	fi
	series=$(choose_series "${offered[@]}")
	package=linux-source-$series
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

# source_version SERIES: backports keep a series' source long after its packages.
source_version() {
	local apt
	side_apt "$FLAVOUR/download" "deb-src $(debian_mirror) $SUITE-backports main" >&2
	"${apt[@]}" apt-cache showsrc --only-source linux | sed -n "s/^Version: \(${1/./\\.}\.\)/\1/p" |
		sort -rV | sed -n 1p | grep .
}

# As fetch_source, for KERNEL=SERIES.
fetch_source_of_series() {
	local version
	hold "$CACHE/kernels"
	version=$(source_version "$KERNEL") || die "backports offer no source of Linux $KERNEL"
	unpack_source "$version"
}

# unpack_source VERSION: one that source_version has found.
unpack_source() {
	local version=$1 tree=$CACHE/linux-${1%%-*}
	local apt=(in_root env -C "$FLAVOUR/download" APT_CONFIG="$FLAVOUR/download/apt.conf")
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

fetch_debian_modules() {
	rm -rf "$FLAVOUR/modules.part"
	unpack "linux-modules-$(kernel_release "$FLAVOUR/build"):$DEBIAN_ARCH" "$FLAVOUR/modules.part"
	mv "$FLAVOUR/modules.part" "$FLAVOUR/modules"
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
