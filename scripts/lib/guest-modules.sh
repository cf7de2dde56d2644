# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Puts the modules that were built from the folder in MODULES into a guest.

# kernel_module NAME: prints one of the kernel's own, uncompressed.
kernel_module() {
	local folder=$FLAVOUR/build file
	if ((${#CONFIGS[@]} == 0)); then
		"$PROJECT/scripts/setup" --modules
		folder=$FLAVOUR/modules
	fi
	file=$(find "$folder" -name "$1.ko" -o -name "$1.ko.xz" | sed -n 1p)
	[[ -n $file ]] || die "MODULES needs the module $1, which the $KERNEL kernel lacks"
	in_root xz --decompress --stdout --force "$file"
}

# add_dependencies FILE: puts each module that it uses beside it, if that is not there.
add_dependencies() {
	local used
	for used in $(in_root modinfo --field=depends "$1" | tr , ' '); do
		[[ $used != finelock && ! -e ${1%/*}/$used.ko ]] || continue
		kernel_module "$used" >"${1%/*}/$used.ko"
		add_dependencies "${1%/*}/$used.ko"
	done
}

# add_modules BUILT TREE: where modprobe looks, to which /modules is the short way.
add_modules() {
	local folder ko
	folder=lib/modules/$(kernel_release "$FLAVOUR/build")
	mkdir -p "$2/$folder"
	cp "$1"/*.ko "$2/$folder/"
	for ko in "$2/$folder"/*.ko; do add_dependencies "$ko"; done
	ln -s /finelock.ko "$2/$folder/"
	ln -s "$folder" "$2/modules"
	# The kernel calls /sbin/modprobe.
	ln -s bin "$2/sbin"
}
