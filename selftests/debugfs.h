/* SPDX-License-Identifier: GPL-2.0 */
/* What the helper programs share. */
#ifndef DEBUGFS_H
#define DEBUGFS_H

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

static inline int must_open(const char *path, int flags)
{
	int fd = open(path, flags);

	if (fd < 0)
		err(1, "%s", path);
	return fd;
}

/* One write, which must be taken whole or not at all. Returns its errno, or 0. */
static inline int put(int fd, const char *bytes, size_t count)
{
	ssize_t written = write(fd, bytes, count);

	if (written >= 0 && (size_t)written != count)
		errx(1, "a write of %zu bytes took %zd", count, written);
	return written < 0 ? errno : 0;
}

/* The start of a file as it is now. The next call overwrites it. */
static inline const char *peek(int fd)
{
	static char text[4096];
	ssize_t count = pread(fd, text, sizeof(text) - 1, 0);

	if (count < 0)
		err(1, "read");
	text[count] = '\0';
	return text;
}

#endif /* DEBUGFS_H */
