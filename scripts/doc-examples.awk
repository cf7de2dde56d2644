# SPDX-License-Identifier: GPL-2.0
#
# Turns the Rust examples of Markdown pages and doc comments into a dependent
# crate. Each is the body of a function that may use `?`, the kernel's prelude
# and all of finelock. As in rustdoc, a line may hide behind "# ".

BEGIN {
	print "//! The examples of the documentation."
	print "#![allow(unused)]"
	module_line = "mod finelock { include!(concat!(env!(\"FINELOCK\"), \"/rust/api.rs\")); }"
	print module_line
	print "use {finelock::*, kernel::prelude::*};"
	print "const __LOG_PREFIX: &[u8] = b\"example\\0\";"
}

{ in_source = FILENAME ~ /\.rs$/ }

in_source && !sub(/^[ \t]*\/\/[\/!] ?/, "") { next }

/^ *```/ {
	if (is_rust)
		print "}; Ok(()) }"
	is_rust = !is_open && ($1 ~ /^```rust/ || in_source && $1 ~ /^```(no_run)?$/)
	is_open = !is_open
	if (is_rust)
		print "fn example_" ++examples "() -> Result { let _ = {"
	next
}

# It belongs at the top level, where the macros look for it, and is there already.
$0 == module_line { next }

is_rust {
	sub(/^ *#( |$)/, "")
	# The compiler quotes the line, and so says where it came from.
	print $0 ($0 ~ /\\$/ ? "" : " // " FILENAME ":" FNR)
}

END { exit !examples }
