// SPDX-License-Identifier: GPL-2.0
/* Keeps the first expectation that a scenario has not met. */

#include "test.h"

static atomic_t has_failed;
static char failure[256], noise[128];

void test_fail(const char *format, ...)
{
	va_list arguments;

	if (atomic_xchg(&has_failed, true))
		return;
	va_start(arguments, format);
	vsnprintf(failure, sizeof(failure), format, arguments);
	va_end(arguments);
}

void test_noise(const char *what, long long found, long long wanted)
{
	snprintf(noise, sizeof(noise), "noise: %s is %lld, not %lld", what, found, wanted);
}

/* It is empty if there has been none. */
const char *first_failure(void)
{
	return failure[0] ? failure : noise;
}

void forget_failures(void)
{
	atomic_set(&has_failed, false);
	failure[0] = noise[0] = '\0';
}
