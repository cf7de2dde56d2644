// SPDX-License-Identifier: GPL-2.0
/* Runs code in an NMI. Only x86 lets a module raise one. */

#include "test.h"

#ifdef CONFIG_X86_LOCAL_APIC
#include <linux/delay.h>
#include <linux/nmi.h>
#include <asm/apic.h>
#include <asm/nmi.h>

static void (*nmi_body)(void);
static struct cpumask awaiting;
static bool is_served;

static int nmi_main(unsigned int type, struct pt_regs *regs)
{
	if (!cpumask_test_and_clear_cpu(smp_processor_id(), &awaiting))
		return NMI_DONE;
	EXPECT(in_nmi());
	nmi_body();
	set_flag(&is_served);
	return NMI_HANDLED;
}

/* Runs @scenario, which may call send_nmi() and in_nmi_on(). */
int with_nmis(int (*scenario)(void))
{
	int error = register_nmi_handler(NMI_LOCAL, nmi_main, 0, KBUILD_MODNAME);

	if (error)
		return error;
	error = scenario();
	while (!cpumask_empty(&awaiting))
		fsleep(1000);
	unregister_nmi_handler(NMI_LOCAL, KBUILD_MODNAME);
	return error;
}

/* Does not wait. Callers at one time must agree on @body, and may share an NMI. */
void send_nmi(unsigned int cpu, void (*body)(void))
{
	guard(preempt)();
	WRITE_ONCE(nmi_body, body);
	/* Fully ordered, as is the test in nmi_main() that it pairs with. */
	if (!cpumask_test_and_set_cpu(cpu, &awaiting))
		__apic_send_IPI_mask(cpumask_of(cpu), NMI_VECTOR);
}

/* Returns once @cpu has run @body. One caller at a time. */
void in_nmi_on(unsigned int cpu, void (*body)(void))
{
	is_served = false;
	send_nmi(cpu, body);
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
