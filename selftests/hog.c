// SPDX-License-Identifier: GPL-2.0
/*
 * hog CPU SECONDS: owns that CPU at the highest real-time priority, until it is
 * killed or the time is up.
 */

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <err.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	struct sched_param highest = { .sched_priority = sched_get_priority_max(SCHED_FIFO) };
	cpu_set_t cpus;

	if (argc != 3)
		errx(2, "usage: hog CPU SECONDS");
	CPU_ZERO(&cpus);
	CPU_SET(atoi(argv[1]), &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus) || sched_setscheduler(0, SCHED_FIFO, &highest))
		err(1, "cannot take CPU %s", argv[1]);
	alarm(atoi(argv[2]));
	for (;;)
		;
}
