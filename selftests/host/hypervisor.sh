#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What the kernel's spinlock is in each kind of guest. An emulated one has neither KVM
# nor Xen, so stand-ins for the kernel's headers describe them.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

mkdir -p "$SCRATCH"/{linux,xen,asm/cpuid}
touch "$SCRATCH"/{linux/{cpumask,spinlock,kvm_para},xen/xen,asm/{hypervisor,cpuid/api}}.h
cat >"$SCRATCH/main.c" <<'END'
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static const char *facts;

#define has(fact) (strstr(facts, #fact) != NULL)
#define u32 unsigned int
#define BIT(nth) (1U << (nth))
#define IS_ENABLED(option) true
#define boot_cpu_has(feature) has(guest)
#define hypervisor_is_type(type) has(kvm)
#define num_possible_cpus() (has(alone) ? 1 : 2)
#define xen_domain() has(xen)
#define kvm_para_has_hint(hint) has(realtime)
#define KVM_FEATURE_PV_UNHALT 7
#define KVM_CPUID_FEATURES 1
#define cpuid_base_hypervisor(signature, leaves) 0
#define cpuid_eax(leaf) (has(offered) << KVM_FEATURE_PV_UNHALT)
#define paravirt_nop false
#define pv_ops ((struct { struct { bool wait; } lock; }){ { has(used) } })

#include "hypervisor.h"

int main(int argc, char **argv)
{
	facts = argv[1];
	puts(qspinlock_mode() == QSPINLOCK_NATIVE ? "native" :
	     qspinlock_mode() == QSPINLOCK_PARAVIRTUAL ? "paravirtual" : "test-and-set");
}
END

# compile OPTION...
compile() {
	in_root gcc -I"$SCRATCH" -I"$PROJECT/rust/module/sys" -DCONFIG_X86 "${@/#/-DCONFIG_}" -o "$SCRATCH/mode" \
		-static "$SCRATCH/main.c"
}

# is MODE FACTS...
is() {
	local facts
	for facts in "${@:2}"; do assert "$facts: $("$SCRATCH/mode" "$facts")" = "$facts: $1"; done
}

# Paravirtual spinlocks are `offered` by the host, and `used` unless the guest has nopvspin.
it_follows_the_guests_choice_of_spinlock() {
	compile PARAVIRT PARAVIRT_SPINLOCKS
	is native "bare metal" "guest kvm realtime" "guest kvm offered" "guest kvm alone" "guest xen"
	is paravirtual "guest kvm offered used" "guest xen used"
	is test-and-set guest "guest kvm"
}

it_follows_a_kernel_that_has_no_choice() {
	compile PARAVIRT
	is test-and-set "guest kvm realtime"
	compile
	is native guest
}

run_cases it_follows_the_guests_choice_of_spinlock it_follows_a_kernel_that_has_no_choice
