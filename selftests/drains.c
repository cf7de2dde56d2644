// SPDX-License-Identifier: GPL-2.0
/*
 * drains FOLDER: a thread on CPU 1 fills its cache, by the parameter "use" in
 * FOLDER, and spins in user mode while CPU 0 drains it. After 1000 such drains,
 * prints the interrupts and the context switches that CPU 1 suffered.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/resource.h>

#include "debugfs.h"

#define DRAINS 1000

static atomic_int filled, drained = -1;
static long switches;

static void move_to(int cpu)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		err(1, "CPU %d", cpu);
}

static long own_switches(void)
{
	struct rusage usage;

	getrusage(RUSAGE_THREAD, &usage);
	return usage.ru_nvcsw + usage.ru_nivcsw;
}

/* Of the kinds that one CPU sends another. The timer's depend on how long this takes. */
static long count_interrupts(void)
{
	FILE *file = fopen("/proc/interrupts", "r");
	long count, sum = 0;
	char line[512];

	while (file && fgets(line, sizeof(line), file))
		if ((strstr(line, "Function call") || strstr(line, "Rescheduling") ||
		     strstr(line, "IRQ work")) && sscanf(line, "%*s %*d %ld", &count) == 1)
			sum += count;
	if (!file || fclose(file))
		err(1, "/proc/interrupts");
	return sum;
}

/* Round 0 settles things, and is not counted. */
static void *fill(void *unused)
{
	int use = must_open("use", O_WRONLY);

	move_to(1);
	for (int round = 0; round <= DRAINS; round++) {
		if (round == 1)
			switches = -own_switches();
		if (put(use, "1", 1))
			err(1, "use");
		filled = round + 1;
		while (drained < round)
			continue;
	}
	switches += own_switches();
	return unused;
}

int main(int argc, char **argv)
{
	pthread_t thread;
	long count = 0;
	int drain;

	if (argc != 2 || chdir(argv[1]))
		errx(2, "usage: drains FOLDER");
	drain = must_open("drain", O_RDONLY);
	move_to(0);
	if (pthread_create(&thread, NULL, fill, NULL))
		errx(1, "no thread");
	for (int round = 0; round <= DRAINS; round++) {
		while (filled <= round)
			continue;
		if (atoi(peek(drain)) <= 0)
			errx(1, "drain %d found nothing", round);
		if (round == 0) {
			usleep(200000);
			count = -count_interrupts();
		} else if (round == DRAINS) {
			count += count_interrupts();
		}
		drained = round;
	}
	pthread_join(thread, NULL);
	printf("%ld %ld\n", count, switches);
	return 0;
}
