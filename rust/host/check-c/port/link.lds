/* SPDX-License-Identifier: GPL-2.0 */
/* The image that the checker runs: a folder's modules and the port, at fixed addresses. */

ENTRY(check_boot)

SECTIONS {
	/* A page for each symbol that nothing defines, so that a use of one can be named. */
	.unseen 0x100000 (NOLOAD) : { *(.unseen) }

	/* To read it is to ask the checker for the time. */
	jiffies = 0xff000;
	jiffies_64 = jiffies;

	.text 0x1000000 : {
		__waking_start = .;
		*:wait.o(.text .text.* .*.text)
		*:swait.o(.text .text.* .*.text)
		*:completion.o(.text .text.* .*.text)
		*:semaphore.o(.text .text.* .*.text)
		*:rwsem.o(.text .text.* .*.text)
		*:scheduler.o(.text .text.* .*.text)
		*:spinlock.o(.text .text.* .*.text)
		*:locks.o(.text .text.* .*.text)
		__waking_end = .;
		*(.text .text.* .*.text .altinstr_aux)
	}
	.data..percpu ALIGN(4096) : {
		__per_cpu_start = .;
		*(.data..percpu*)
		__per_cpu_end = .;
	}
	__param : {
		__start___param = .;
		*(__param)
		__stop___param = .;
	}
	.inline_asm ALIGN(8) : { *(.inline_asm) }
	.data : { *(.data .data.*) }
	.bss : { *(.bss .bss.*) }
	/DISCARD/ : { *(.discard .discard.* .export_symbol .note.*) }
}

PROVIDE(const_current_task = current_task);
PROVIDE(__cpu_present_mask = __cpu_possible_mask);
PROVIDE(__cpu_active_mask = __cpu_online_mask);

PROVIDE(memcpy = stand_in_memcpy);
PROVIDE(memset = stand_in_memset);
PROVIDE(strcmp = stand_in_strcmp);
PROVIDE(__SCT__WARN_trap = stand_in_warn);
PROVIDE(panic = stand_in_warn);
PROVIDE(refcount_warn_saturate = stand_in_warn);

PROVIDE(__kmalloc_noprof = stand_in_kmalloc);
PROVIDE(__kmalloc_node_noprof = stand_in_kmalloc);
PROVIDE(__kmalloc_large_noprof = stand_in_kmalloc);
PROVIDE(__kmalloc_large_node_noprof = stand_in_kmalloc);
PROVIDE(__kvmalloc_node_noprof = stand_in_kmalloc);
PROVIDE(vmalloc_noprof = stand_in_kmalloc);
PROVIDE(vzalloc_noprof = stand_in_kmalloc);
PROVIDE(__kmalloc_cache_noprof = stand_in_kmalloc_cache);
PROVIDE(__kmalloc_cache_node_noprof = stand_in_kmalloc_cache_node);
PROVIDE(pcpu_alloc_noprof = stand_in_alloc_percpu);
PROVIDE(kfree = stand_in_nothing);
PROVIDE(kvfree = stand_in_nothing);
PROVIDE(vfree = stand_in_nothing);
PROVIDE(free_percpu = stand_in_nothing);

EXTERN(sched_clock)
PROVIDE(local_clock = sched_clock);
PROVIDE(sched_clock_cpu = sched_clock);
PROVIDE(ktime_get = sched_clock);
PROVIDE(ktime_get_raw = sched_clock);
PROVIDE(ktime_get_with_offset = sched_clock);
PROVIDE(ktime_get_mono_fast_ns = sched_clock);
PROVIDE(ktime_get_raw_fast_ns = sched_clock);
PROVIDE(ktime_get_boot_fast_ns = sched_clock);

/* Any thread may be delayed for any time already, and nothing interrupts one. */
PROVIDE(__const_udelay = stand_in_nothing);
PROVIDE(__udelay = stand_in_nothing);
PROVIDE(__ndelay = stand_in_nothing);
PROVIDE(__delay = stand_in_nothing);
PROVIDE(msleep = stand_in_nothing);
PROVIDE(msleep_interruptible = stand_in_nothing);
PROVIDE(usleep_range_state = stand_in_nothing);
PROVIDE(yield = stand_in_nothing);
PROVIDE(__local_bh_enable_ip = stand_in_bh_enable);

/* synchronize_rcu() is not here, so nobody can tell. */
PROVIDE(__rcu_read_lock = stand_in_nothing);
PROVIDE(__rcu_read_unlock = stand_in_nothing);

PROVIDE(_printk = stand_in_nothing);
PROVIDE(___ratelimit = stand_in_nothing);
PROVIDE(touch_softlockup_watchdog = stand_in_nothing);
PROVIDE(arch_touch_nmi_watchdog = stand_in_nothing);
PROVIDE(kthread_should_stop = stand_in_nothing);
PROVIDE(kthread_should_stop_or_park = stand_in_nothing);
PROVIDE(dump_stack = stand_in_nothing);
PROVIDE(finelock_lab_unregister = stand_in_nothing);

PROVIDE(param_ops_bool = param_of_1);
PROVIDE(param_ops_byte = param_of_1);
PROVIDE(param_ops_short = param_of_2);
PROVIDE(param_ops_ushort = param_of_2);
PROVIDE(param_ops_int = param_of_4);
PROVIDE(param_ops_uint = param_of_4);
PROVIDE(param_ops_hexint = param_of_4);
PROVIDE(param_ops_long = param_of_8);
PROVIDE(param_ops_ulong = param_of_8);
PROVIDE(param_ops_ullong = param_of_8);
