// SPDX-License-Identifier: GPL-2.0
/*
 * mangle SEED COUNT ALGORITHM...: writes random and mangled requests to the
 * laboratory in the current directory. Each must be accepted, or refused with a
 * cause and no other effect. A timer's signal cuts long runs short.
 */

#include <ctype.h>
#include <signal.h>
#include <stdint.h>
#include <sys/time.h>

#include "debugfs.h"

#define PICK(array) ((array)[below(ARRAY_SIZE(array))])

static const char *const numeric_keys[] = {
	"slots", "duration_ms", "iterations", "cs_ns", "ncs_ns", "stall_ms", "halt_after",
	"delay_ns", "visit_ns", "capacity", "permits",
};
static const char *const numbers[] = {
	"0", "1", "2", "3", "7", "64", "100", "1_000", "8193", "1000000001", "4294967296",
	"18446744073709551615", "18446744073709551616", "-1", "+1", "0x10", "1e3", "1.5", "",
	"never", "2k", "1.5ms", "1e19d", "0.000000000000000000001s",
};
static const char *const other_pairs[] = {
	"cpus=0", "cpus=0-1", "cpus=1,0", "cpus=all", "cpus=0-N", "cpus=0-N:1/2", "cpus=1-0",
	"cpus=0-1:0/0", "cpus=0-4294967295", "cpus=4294967296", "cpus=-", "cpus=,", "cpus=0--1",
	"memory=fenced", "memory=unfenced", "memory=flicker", "wait=spin", "wait=sleep",
	"workload=mutex", "workload=buffer", "workload=semaphore", "workload=termination",
	"cond=retry", "cond=levels", "cond=flags",
};
static const char *const separators[] = { " ", " ", " ", "\t", "\n", "\r\n", ",", ";", "  " };
static const char *const splinters[] = {
	"=", "==", " ", "\"", "'", "\\", "%s%n", "-", "_", ",", ":", "/", "9", "\xc3\xa9", "\xc3",
	"\xef\xbb\xbf", "\xe2\x80\x83", "\xf0\x9f\x94\x92", "\x1b[2J", "<script>",
};

static uint64_t state;
static char request[1 << 17];
static size_t length, page;
static char **algorithms;
static size_t algorithm_count;

/* A linear congruential generator, so that a seed means the same with every libc. */
static size_t below(size_t bound)
{
	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (state >> 33) % bound;
}

static void insert(size_t at, const char *text)
{
	size_t count = strlen(text);

	if (length + count > sizeof(request))
		return;
	memmove(request + at + count, request + at, length - at);
	memcpy(request + at, text, count);
	length += count;
}

static void add_pair(void)
{
	char pair[128];

	switch (below(4)) {
	case 0:
		snprintf(pair, sizeof(pair), "algo=%s", algorithms[below(algorithm_count)]);
		break;
	case 1:
		snprintf(pair, sizeof(pair), "%s", PICK(other_pairs));
		break;
	default:
		snprintf(pair, sizeof(pair), "%s=", PICK(numeric_keys));
		strcat(pair, PICK(numbers));
	}
	insert(length, pair);
	insert(length, PICK(separators));
}

static void damage(void)
{
	size_t at = below(length);

	switch (below(6)) {
	case 0:
		request[at] = below(256);
		break;
	case 1:
		request[at] = toupper((unsigned char)request[at]);
		break;
	case 2:
		length = at + 1;
		break;
	case 3:
		/* To about a page, and often past it. */
		for (size_t goal = page - 64 + below(128); length < goal; length++)
			request[length] = request[length - at - 1];
		break;
	default:
		insert(at, PICK(splinters));
	}
}

static void make_request(void)
{
	length = 0;
	for (size_t pairs = 1 + below(6); pairs; pairs--)
		add_pair();
	for (size_t wounds = below(4); wounds; wounds--)
		damage();
}

static void require(bool holds, const char *fault)
{
	if (holds)
		return;
	fputs("request: ", stderr);
	for (size_t i = 0; i < length; i++)
		fprintf(stderr, isprint((unsigned char)request[i]) ? "%c" : "\\x%02hhx", request[i]);
	errx(1, "%s", fault);
}

static bool is_one_line(const char *text)
{
	const char *end = text;

	while (isprint((unsigned char)*end))
		end++;
	return end > text && !strcmp(end, "\n");
}

static void on_alarm(int signal)
{
	(void)signal;
}

static void set_alarm(long microseconds)
{
	struct itimerval timer = { { 0, microseconds }, { 0, microseconds } };

	setitimer(ITIMER_REAL, &timer, NULL);
}

int main(int argc, char **argv)
{
	int run = must_open("run", O_WRONLY), status = must_open("status", O_RDONLY);
	int error = must_open("error", O_RDONLY), result = must_open("result", O_RDONLY);
	unsigned long accepted = 0, refused = 0;
	static char last_status[4096], last_result[4096];

	if (argc < 4)
		errx(2, "usage: mangle SEED COUNT ALGORITHM...");
	state = strtoull(argv[1], NULL, 0);
	algorithms = argv + 3;
	algorithm_count = argc - 3;
	page = getpagesize();
	signal(SIGALRM, on_alarm);
	strcpy(last_status, peek(status));
	strcpy(last_result, peek(result));

	for (long left = atol(argv[2]); left > 0; left--) {
		int refusal;

		make_request();
		set_alarm(10000);
		refusal = put(run, request, length);
		set_alarm(0);

		require(!strncmp(peek(status), "idle", 4), "the write returned before the run ended");
		require((refusal == E2BIG) == (length > page), "E2BIG is for more than a page");
		if (refusal) {
			require(refusal == EINVAL || refusal == E2BIG || refusal == ENOMEM,
				strerror(refusal));
			require(is_one_line(peek(error)), "the cause is not one printable line");
			require(!strcmp(peek(result), last_result), "a refusal changed the result");
			refused++;
		} else if (strcmp(peek(status), last_status)) {
			require(!*peek(error), "an accepted request left an error");
			strcpy(last_result, peek(result));
			require(strstr(last_result, "\nverdict: "), "the result has no verdict");
			require(!strstr(last_result, "\nverdict: violated") ||
				strstr(last_result, "\nexpected: yes"), "a sound lock was violated");
			accepted++;
		}
		strcpy(last_status, peek(status));
	}
	printf("%lu %lu\n", accepted, refused);
	return 0;
}
