#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `make vm MODULES=folder` builds a folder's modules for the guest. Two of the kernel's
# drivers, ported by a change of prefix, keep the data of writers on every CPU.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

FOLDER="$SCRATCH/my port"

a_folder_that_is_no_module_is_refused() {
	fails job true MODULES="$SCRATCH"
	[[ $ERR == *"MODULES=$SCRATCH is not a folder with a Kbuild file"* ]]
}

a_rust_module_is_built_and_loads_finelock_with_it() {
	succeeds job 'modprobe finelock_hits && cut -d " " -f 1 /proc/modules' LOAD=0 \
		MODULES="$PROJECT/Documentation/examples/finelock_hits"
	[[ $OUT == $'finelock_hits\nfinelock' ]]
}

port_the_drivers() {
	mkdir "$FOLDER"
	cp -r "$FLAVOUR"/source/drivers/block/{loop.c,null_blk} "$FOLDER/"
	echo 'obj-m := loop.o null_blk/' >"$FOLDER/Kbuild"
	sed -i -E 's/\<(spin_|spinlock_t)/fine_&/g; s|<linux/spinlock.h>|<finelock_spinlock.h>|' \
		"$FOLDER"/{loop.c,null_blk/*.[ch]}
}

null_blk_and_loop_port_by_a_prefix() {
	port_the_drivers
	succeeds project_make vm MODULES="$FOLDER" JOB="$PROJECT/selftests/host/writers" CLI=0 TIMEOUT=900
	[[ $(grep -c 'kept its data' <<<"$OUT") == 3 ]]
}

run_cases a_folder_that_is_no_module_is_refused \
	--long a_rust_module_is_built_and_loads_finelock_with_it null_blk_and_loop_port_by_a_prefix
