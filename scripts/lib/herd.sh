# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# herd7, which runs the kernel's memory model. Debian has it only from the next
# suite on, so it is unpacked beside that suite's libraries.

HERD=$CACHE/herd
HERD_SUITE=forky

fetch_herd() {
	local apt package tree=$HERD/tree
	side_apt "$HERD/download" "deb $(debian_mirror) $HERD_SUITE main"
	"${apt[@]}" apt-get download herdtools7 libc6 libgmp10
	for package in "$HERD"/download/*.deb; do in_root dpkg-deb --extract "$package" "$tree"; done
	rm -rf "$HERD/download"
	cat >"$HERD/herd7.part" <<-END
		#!/bin/sh
		exec $(echo "$tree"/usr/lib/*/ld-linux*) --library-path $(echo "$tree"/usr/lib/*-linux-gnu) \\
		$tree/usr/bin/herd7 -set-libdir $tree/usr/share/herdtools7/herd "\$@"
	END
	chmod +x "$HERD/herd7.part"
	"$HERD/herd7.part" -version
	mv "$HERD/herd7.part" "$HERD/herd7"
}

# diy7 ARGUMENT...: herd's generator of litmus tests.
diy7() {
	local loader=("$HERD"/tree/usr/lib/*/ld-linux*)
	"${loader[0]}" --library-path "${loader[0]%/*}" "$HERD/tree/usr/bin/diy7" "$@"
}
