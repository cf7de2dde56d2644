// SPDX-License-Identifier: GPL-2.0
/*
 * fail_each TASK FILE TEXT [CAUSE-FILE]
 * fail_each TASK MODULE-FILE
 *
 * Writes TEXT to FILE, or loads the module finelock, again and again: first
 * with the first allocation of TASK ("self", or a process id) failing, then the
 * second, until none is left. Each failure must be an errno with a cause, and
 * the next attempt must succeed. Prints how many attempts failed.
 */

#include <sys/syscall.h>

#include "debugfs.h"

static int target, fail_nth;
static const char *text;

static void arm(unsigned long nth)
{
	char number[24];

	if (put(fail_nth, number, snprintf(number, sizeof(number), "%lu", nth)))
		err(1, "fail-nth");
}

/* Whether the fault was used up. If not, it may hit this read or this write. */
static bool disarm(void)
{
	char left = 0;
	bool was_used = pread(fail_nth, &left, 1, 0) == 1 && left == '0';

	put(fail_nth, "0", 1);
	return was_used;
}

/* Returns the errno. Sets @injected if the @nth allocation came, and failed. */
static int attempt(unsigned long nth, bool *injected)
{
	int error;

	arm(nth);
	if (text)
		error = put(target, text, strlen(text));
	else
		error = syscall(SYS_finit_module, target, "", 0) ? errno : 0;
	*injected = disarm();

	if (!text && !error && syscall(SYS_delete_module, "finelock", O_NONBLOCK))
		err(1, "unloading, after allocation %lu", nth);
	return error;
}

int main(int argc, char **argv)
{
	unsigned long failures = 0;
	bool injected = true, unused;
	char path[64];
	int cause;

	if (argc < 3)
		errx(2, "usage: fail_each TASK FILE [TEXT [CAUSE-FILE]]");
	snprintf(path, sizeof(path), "/proc/%s/fail-nth", argv[1]);
	fail_nth = must_open(path, O_RDWR);
	text = argv[3];
	target = must_open(argv[2], text ? O_WRONLY : O_RDONLY);
	cause = argc > 4 ? must_open(argv[4], O_RDONLY) : -1;

	for (unsigned long nth = 1; injected; nth++) {
		int error = attempt(nth, &injected);

		/* An allocator may have another way. */
		if (!error)
			continue;
		if (!injected || (error != ENOMEM && error != EFAULT))
			errx(1, "allocation %lu: %s", nth, strerror(error));
		if (cause >= 0 && !*peek(cause))
			errx(1, "allocation %lu: %s, with no cause", nth, strerror(error));
		error = attempt(0, &unused);
		if (error)
			errx(1, "after allocation %lu: %s", nth, strerror(error));
		failures++;
	}
	printf("%lu\n", failures);
	return 0;
}
