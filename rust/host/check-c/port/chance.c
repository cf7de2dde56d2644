// SPDX-License-Identifier: GPL-2.0
/* Clocks and random numbers. src/choice.rs says which values the search tries. */

#include <linux/jiffies.h>
#include <linux/random.h>
#include <linux/sched/clock.h>

/* link.lds gives it the other clocks' names too. */
u64 sched_clock(void)
{
	return __check_hypercall(__check_clock, 0, 0, 0);
}

unsigned long __msecs_to_jiffies(const unsigned int msecs)
{
	return _msecs_to_jiffies(msecs);
}

unsigned long __usecs_to_jiffies(const unsigned int usecs)
{
	return _usecs_to_jiffies(usecs);
}

unsigned long nsecs_to_jiffies(u64 nsecs)
{
	return nsecs / TICK_NSEC;
}

static u64 up_to(u64 most)
{
	return __check_hypercall(__check_random, most, 0, 0);
}

u32 __get_random_u32_below(u32 ceiling)
{
	return up_to(ceiling - 1);
}

u8 get_random_u8(void)
{
	return up_to(U8_MAX);
}

u16 get_random_u16(void)
{
	return up_to(U16_MAX);
}

u32 get_random_u32(void)
{
	return up_to(U32_MAX);
}

u64 get_random_u64(void)
{
	return up_to(U64_MAX);
}

void get_random_bytes(void *buffer, size_t size)
{
	memset(buffer, get_random_u8(), size);
}
