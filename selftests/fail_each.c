// SPDX-License-Identifier: GPL-2.0
/*
 * fail_each TASK FILE TEXT [CAUSE-FILE]
 * fail_each self MODULE-FILE
 *
 * Writes TEXT to FILE, or loads the module finelock, again and again: first
 * with the first allocation of TASK ("self", or a process id) failing, then the
 * second, until none is left. Each failure must be an errno with a cause, and
 * the next write must succeed. Prints how many attempts failed.
 *
 * kvrealloc() tries again after a failure, so for "self" every later slab
 * allocation fails too, if failslab is set to fail all tasks that ask for it.
 *
 * Nearly all allocations of a load are the kernel's own, and come before the
 * module's. So there it starts LOAD_ALLOCATIONS before the end.
 */

#include <sys/syscall.h>

#include "debugfs.h"

#define LOAD_ALLOCATIONS 160
#define NEVER 1000000000

static int target, fail_nth, make_it_fail = -1;
static const char *text;

static void arm(unsigned long nth)
{
	char number[24];

	if (nth && make_it_fail >= 0 && put(make_it_fail, "1", 1))
		err(1, "make-it-fail");
	if (put(fail_nth, number, snprintf(number, sizeof(number), "%lu", nth)))
		err(1, "fail-nth");
}

/* Returns what was left of the count: 0 if the fault has struck. */
static long disarm(void)
{
	char left[24] = "1";

	/* It may strike in either call, which then leaves nothing to do. */
	if (pread(fail_nth, left, sizeof(left) - 1, 0) > 0)
		put(fail_nth, "0", 1);
	if (make_it_fail >= 0 && put(make_it_fail, "0", 1))
		err(1, "make-it-fail");
	return atol(left);
}

/* Returns the errno. */
static int attempt(unsigned long nth, long *left)
{
	int error;

	arm(nth);
	if (text)
		error = put(target, text, strlen(text));
	else
		error = syscall(SYS_finit_module, target, "", 0) ? errno : 0;
	*left = disarm();

	if (!text && !error && syscall(SYS_delete_module, "finelock", O_NONBLOCK))
		err(1, "unloading, after allocation %lu", nth);
	return error;
}

static long first_allocation(void)
{
	long left;

	if (text)
		return 1;
	if (attempt(NEVER, &left))
		errx(1, "the module does not load");
	return NEVER - left > LOAD_ALLOCATIONS ? NEVER - left - LOAD_ALLOCATIONS : 1;
}

int main(int argc, char **argv)
{
	unsigned long failures = 0;
	long left = 0, unused;
	char path[64];
	int cause;

	if (argc < 3)
		errx(2, "usage: fail_each TASK FILE [TEXT [CAUSE-FILE]]");
	snprintf(path, sizeof(path), "/proc/%s/fail-nth", argv[1]);
	fail_nth = must_open(path, O_RDWR);
	if (!strcmp(argv[1], "self"))
		make_it_fail = must_open("/proc/self/make-it-fail", O_WRONLY);
	text = argv[3];
	target = must_open(argv[2], text ? O_WRONLY : O_RDONLY);
	cause = argc > 4 ? must_open(argv[4], O_RDONLY) : -1;

	for (unsigned long nth = first_allocation(); !left; nth++) {
		int error = attempt(nth, &left);

		/* An allocator may have another way. */
		if (!error)
			continue;
		/* fork() gives EAGAIN for some of its allocations. */
		if (left || (error != ENOMEM && error != EFAULT && error != EAGAIN))
			errx(1, "allocation %lu: %s", nth, strerror(error));
		if (cause >= 0 && !*peek(cause))
			errx(1, "allocation %lu: %s, with no cause", nth, strerror(error));
		error = text ? attempt(0, &unused) : 0;
		if (error)
			errx(1, "after allocation %lu: %s", nth, strerror(error));
		failures++;
	}
	printf("%lu\n", failures);
	return 0;
}
