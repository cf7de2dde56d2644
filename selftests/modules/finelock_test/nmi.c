// SPDX-License-Identifier: GPL-2.0
/* Runs code in an NMI. Only x86 lets a module raise one. */

#include "test.h"

#ifdef CONFIG_X86_LOCAL_APIC
#include <linux/nmi.h>
#include <asm/apic.h>
#include <asm/nmi.h>

static void (*nmi_body)(void);
static int nmi_cpu = NO_CPU;
static bool is_served;

static int nmi_main(unsigned int type, struct pt_regs *regs)
{
	/* Pairs with the smp_store_release() in in_nmi_on(). */
	if (smp_load_acquire(&nmi_cpu) != smp_processor_id())
		return NMI_DONE;
	WRITE_ONCE(nmi_cpu, NO_CPU);
	EXPECT(in_nmi());
	nmi_body();
	set_flag(&is_served);
	return NMI_HANDLED;
}

/* Runs @scenario, which may call in_nmi_on(). */
int with_nmis(int (*scenario)(void))
{
	int error = register_nmi_handler(NMI_LOCAL, nmi_main, 0, KBUILD_MODNAME);

	if (error)
		return error;
	error = scenario();
	unregister_nmi_handler(NMI_LOCAL, KBUILD_MODNAME);
	return error;
}

/* Returns once @cpu has run @body. One caller at a time. */
void in_nmi_on(unsigned int cpu, void (*body)(void))
{
	nmi_body = body;
	is_served = false;
	/* Pairs with the smp_load_acquire() in nmi_main(). */
	smp_store_release(&nmi_cpu, cpu);
	scoped_guard(preempt)
		__apic_send_IPI_mask(cpumask_of(cpu), NMI_VECTOR);
	EXPECT(await_flag(&is_served));
}
#else
int with_nmis(int (*scenario)(void))
{
	return -EOPNOTSUPP;
}

void in_nmi_on(unsigned int cpu, void (*body)(void))
{
	test_fail("this architecture raises no NMI");
}
#endif
