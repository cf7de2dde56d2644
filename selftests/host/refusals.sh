#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What would go wrong in silence does not build, and a guard that is refused stops.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

"$PROJECT/scripts/build-module" --dependents

# does_not_build FILE: its text is on stdin. Leaves the compiler's words in ERR.
does_not_build() {
	local folder=$SCRATCH/refused
	rm -rf "$folder"
	mkdir "$folder"
	cat >"$folder/$1"
	printf '%s\n' "obj-m := ${1%.*}.o" "ccflags-y := -I$PROJECT/include" "export FINELOCK := $PROJECT" >"$folder/Kbuild"
	fails kbuild --silent M="$folder" "${1%.*}.o"
}

no_trylock_returns_zero_on_success() {
	does_not_build tries.c <<-'END'
		#include <finelock.h>
		static __used int both(struct finelock *shared, struct finelock_percpu *own)
		{
			return finelock_trylock(shared) && finelock_local_trylock(own);
		}
	END
	[[ $ERR == *implicit*finelock_trylock*implicit*finelock_local_trylock* ]]
}

an_unfit_kernel_is_named() {
	does_not_build unfit.c <<-'END'
		#include <linux/module.h>
		#undef CONFIG_PREEMPT_COUNT
		#undef CONFIG_X86_64
		#undef CONFIG_ARM64
		#include <finelock.h>
	END
	[[ $ERR == *"needs CONFIG_PREEMPT_COUNT"*"x86-64 and arm64 only"* ]]
}

a_value_too_large_for_its_place_is_named() {
	does_not_build large.rs <<-'END'
		//! Too large for the stack, and for the static reserve.
		mod finelock {
		    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
		}
		use finelock::{lock_class, static_per_cpu_lock, PerCpuLock};
		#[no_mangle]
		extern "C" fn on_the_stack() -> bool {
		    PerCpuLock::new(|cpu| Ok([cpu.as_u32(); 2048]), lock_class!()).is_ok()
		}
		#[cfg(is_static)]
		static_per_cpu_lock! { #[used] static LARGE: [u8; 257] = [0; 257]; }
	END
	[[ $ERR == *"too large for the stack"* ]]
	sed '/cfg(is_static)/d' "$SCRATCH/refused/large.rs" >"$SCRATCH/large.rs"
	does_not_build large.rs <"$SCRATCH/large.rs"
	[[ $ERR == *"too large to be static"* ]]
}

a_guard_does_not_spin_on_a_lasting_error() {
	fails job '
		insmod /ko/finelock_test.ko
		taskset 1 sh -c "echo refused_guard guard tree >/sys/kernel/debug/finelock_test/run"' \
		FILES="$OUTPUT/modules/ko"
	grep "guard() was refused: -ENXIO" "$(sed -n 's/.*all of it is in \(.*\)):$/\1/p' <<<"$ERR")"
	[[ $ERR == *"kernel BUG at"* && $ERR != *"the guest hung"* ]]
}

run_cases no_trylock_returns_zero_on_success an_unfit_kernel_is_named \
	--long a_value_too_large_for_its_place_is_named a_guard_does_not_spin_on_a_lasting_error
