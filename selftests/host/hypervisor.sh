#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In which guests the spinlock queues at once. An emulated guest has neither KVM nor
# Xen, so stand-ins for the kernel's headers describe each kind.
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

mkdir -p "$SCRATCH"/{linux,xen,asm/cpuid}
touch "$SCRATCH"/{linux/{spinlock,kvm_para},xen/xen,asm/{hypervisor,cpuid/api}}.h
cat >"$SCRATCH/main.c" <<'END'
#include <stdbool.h>
#include <string.h>

static const char *facts;

#define has(fact) (strstr(facts, #fact) != NULL)
#define u32 unsigned int
#define BIT(nth) (1U << (nth))
#define IS_ENABLED(option) true
#define boot_cpu_has(feature) has(guest)
#define hypervisor_is_type(type) has(kvm)
#define xen_domain() has(xen)
#define kvm_para_has_hint(hint) has(realtime)
#define KVM_FEATURE_PV_UNHALT 7
#define cpuid_eax(leaf) (has(offered) << KVM_FEATURE_PV_UNHALT)
#define paravirt_nop false
#define pv_ops ((struct { struct { bool wait; } lock; }){ { has(used) } })

#include "hypervisor.h"

int main(int argc, char **argv)
{
	facts = argv[1];
	return !kernel_queues_at_once();
}
END

# compile OPTION...
compile() {
	in_root gcc -I"$SCRATCH" -I"$PROJECT/rust/module/sys" -DCONFIG_X86 "${@/#/-DCONFIG_}" -o "$SCRATCH/at-once" \
		-static "$SCRATCH/main.c"
}

# Paravirtual spinlocks are `offered` by the host, and `used` unless the guest has nopvspin.
it_follows_the_guests_choice_of_spinlock() {
	local facts
	compile PARAVIRT PARAVIRT_SPINLOCKS
	for facts in "bare metal" "guest kvm realtime" "guest kvm offered" "guest xen"; do
		succeeds "$SCRATCH/at-once" "$facts"
	done
	for facts in guest "guest kvm" "guest kvm offered used" "guest xen used"; do
		fails "$SCRATCH/at-once" "$facts"
	done
}

it_follows_a_kernel_that_has_no_choice() {
	compile PARAVIRT
	fails "$SCRATCH/at-once" "guest kvm realtime"
	compile
	succeeds "$SCRATCH/at-once" guest
}

run_cases it_follows_the_guests_choice_of_spinlock it_follows_a_kernel_that_has_no_choice
