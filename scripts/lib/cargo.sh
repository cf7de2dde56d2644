# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Cargo for the host's crates: the host's own if it will do, else Debian's in
# the private root.

host_cargo_will_do() {
	local version
	version=$(cargo --version 2>/dev/null) || return 1
	in_order 1.85 "${version#cargo }" &&
		cargo clippy --version &>/dev/null && cargo fmt --version &>/dev/null
}

# Sets RUST, a prefix that runs a Rust tool in rust/, and CARGO_PACKAGES, which
# the private root needs for that.
use_host_rust() {
	TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$PROJECT/rust/target}")
	RUST=(env -C "$PROJECT/rust" -u MAKEFLAGS CARGO_TARGET_DIR="$TARGET_DIR")
	CARGO_PACKAGES=()
}

use_debian_rust() {
	TARGET_DIR=$BUILD/cargo
	RUST=(in_root env -C "$PROJECT/rust" CARGO_HOME="$CACHE/cargo" CARGO_TARGET_DIR="$TARGET_DIR")
	CARGO_PACKAGES=(cargo)
}

# with_rust COMMAND...: every program is static, so the tests and the guests share one build.
with_rust() {
	local variable=CARGO_TARGET_${TARGET^^}_RUSTFLAGS
	((${#CARGO_PACKAGES[@]} == 0)) || "$PROJECT/scripts/setup" --no-kernel "${CARGO_PACKAGES[@]}"
	"${RUST[@]}" env -u RUSTFLAGS CARGO_BUILD_TARGET="$TARGET" "${variable//-/_}=-C target-feature=+crt-static" "$@"
}

# build_command FILE: the `finelock` command for ARCH.
build_command() {
	local RUST=("${RUST[@]}") CARGO_PACKAGES=("${CARGO_PACKAGES[@]}") TARGET_DIR=$TARGET_DIR
	local TARGET=$CPU-unknown-linux-gnu linker=()
	if [[ $ARCH != "$HOST_ARCH" ]]; then
		use_debian_rust
		CARGO_PACKAGES+=("libstd-rust-dev:$DEBIAN_ARCH")
		linker=(--config "target.$TARGET.linker='${TOOL_PREFIX}gcc'")
	fi
	with_rust cargo build --release "${linker[@]}" --package finelock-cli
	install -D "$TARGET_DIR/$TARGET/release/finelock" "$1"
}

TARGET=$(uname -m)-unknown-linux-gnu
if host_cargo_will_do; then use_host_rust; else use_debian_rust; fi
