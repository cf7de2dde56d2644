#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The locks stand without the laboratory, and the documentation's Rust compiles.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

cd "$PROJECT" || exit

# names_no_laboratory PATH...: outside comments.
names_no_laboratory() {
	find "$@" -name '*.rs' -o -name '*.[ch]' >"$SCRATCH/files" && [[ -s $SCRATCH/files ]] || return 2
	! xargs grep -HnP '^(?!\s*/?\*)((?!//|/\*).)*(\b|_)lab(oratory)?(\b|_)' <"$SCRATCH/files"
}

no_file_of_the_locks_imports_the_laboratory() {
	names_no_laboratory include/finelock{,_internal,_percpu*,_shared*,_spinlock*}.h rust/{api.rs,algorithms} rust/module/{c_api*,sync,sys/locks*}
}

an_import_of_the_laboratory_is_caught() {
	local line
	for line in 'use crate::lab::run;' 'use super::{lab, sys};' '#include "lab.h"'; do
		echo "$line" >"$SCRATCH/lock.rs"
		fails names_no_laboratory "$SCRATCH/lock.rs"
		[[ $OUT == *"$line" ]]
	done
}

# compile_examples FILE...
compile_examples() {
	mkdir -p "$SCRATCH/examples"
	echo 'obj-m := examples.o' >"$SCRATCH/examples/Kbuild"
	awk -f scripts/doc-examples.awk "$@" >"$SCRATCH/examples/examples.rs" &&
		kbuild --silent M="$SCRATCH/examples" FINELOCK="$PROJECT" examples.o
}

# Cargo runs the examples of the layers that it builds.
every_rust_example_compiles() {
	local sources
	mapfile -t sources < <(find rust/module -name '*.rs')
	compile_examples README.md Documentation/*.md rust/{api,doc,finelock}.rs "${sources[@]}"
}

a_wrong_example_is_caught_in_a_page_and_in_a_comment() {
	local fence='```'
	printf '%s\n' "${fence}rust" 'missing_in_page();' "$fence" >"$SCRATCH/page.md"
	printf '    /// %s\n' "$fence" '# missing_in_comment();' "$fence" >"$SCRATCH/source.rs"
	fails compile_examples "$SCRATCH"/{page.md,source.rs}
	[[ $ERR == *"missing_in_page(); // $SCRATCH/page.md:2"* ]]
	[[ $ERR == *"missing_in_comment(); // $SCRATCH/source.rs:2"* ]]
}

the_reference_has_the_public_types_and_no_others() {
	succeeds project_make doc
	ls "${OUT%/*}"/{type.FineSpinLock,struct.{PerCpuLock,TaskLock,FineLock},macro.new_fine_spinlock}.html
	fails grep -E 'Peterson|RawPerCpu' "${OUT%/*}/all.html"
}

run_cases no_file_of_the_locks_imports_the_laboratory an_import_of_the_laboratory_is_caught \
	every_rust_example_compiles \
	--long the_reference_has_the_public_types_and_no_others \
	a_wrong_example_is_caught_in_a_page_and_in_a_comment
