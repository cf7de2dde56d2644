// SPDX-License-Identifier: GPL-2.0
/*
 * restless FILE: on CPU 1, moves at random between user mode, sleep and writes to
 * FILE, which enter a lock once for each byte. It runs until it is killed.
 */
#define _GNU_SOURCE
#include <sched.h>
#include <time.h>

#include "debugfs.h"

int main(int argc, char **argv)
{
	static const char bytes[64];
	const struct timespec nap = { .tv_nsec = 1000 };
	cpu_set_t home;
	int fd;

	if (argc != 2)
		errx(2, "usage: restless FILE");
	fd = must_open(argv[1], O_WRONLY);
	CPU_ZERO(&home);
	CPU_SET(1, &home);
	for (unsigned long turn = 0;; turn++) {
		/* It fails while the CPU is offline. */
		if (turn % 256 == 0)
			sched_setaffinity(0, sizeof(home), &home);
		if (put(fd, bytes, random() % 2 ? 1 : 1 + random() % sizeof(bytes)))
			err(1, "%s", argv[1]);
		for (int spins = random() % 400; spins > 0; spins--)
			asm volatile("");
		if (random() % 32 == 0)
			nanosleep(&nap, NULL);
	}
}
