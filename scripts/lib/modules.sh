# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Builds modules for a flavour. Each is built from a copy of its source, so that
# flavours, and a plain `make` in the checkout, never see each other's objects.

MODULES=$OUTPUT/modules
# BTF takes seconds, and nothing in the guest reads it.
MODULE_FLAGS=(CONFIG_DEBUG_INFO_BTF_MODULES=)

use_clippy() {
	MODULES=$OUTPUT/clippy
	MODULE_FLAGS+=(CLIPPY=1 KRUSTFLAGS=-Dwarnings KCFLAGS=-Werror)
}

# copy_source FROM TO: copies what has changed, and leaves TO's objects alone.
copy_source() {
	mkdir -p "$2"
	in_root rsync --recursive --checksum --delete --prune-empty-dirs \
		--exclude={/build,/rust/host,/rust/target,/Documentation,/selftests,'.*','*.mod.c'} \
		--include={'*/',Kbuild,'*.rs','*.[chS]'} --exclude='*' "$1/" "$2/"
}

# build_module FOLDER [MAKE-ARGUMENT...]
build_module() {
	kbuild --silent M="$1" "${MODULE_FLAGS[@]}" "${@:2}" modules >&2
}

build_finelock() {
	copy_source "$PROJECT" "$MODULES/finelock"
	build_module "$MODULES/finelock"
}
