// SPDX-License-Identifier: GPL-2.0
/*
 * race SECONDS LABORATORY MODULE-FILE: processes run, stop, read, are killed in
 * mid-run, and unload the module, all at once. It lasts until each has won a few
 * times too, and prints how often.
 */

#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>

#include "debugfs.h"

#define LEAST_WINS 3
#define PATIENCE_S 120

static const char *laboratory;
static int module_file;

static void doze(long most_ms)
{
	usleep(random() % (most_ms * 1000));
}

/* Returns -1 if the module is gone, or is coming or going. */
static int open_file(const char *name, int flags)
{
	char path[256];
	int fd;

	snprintf(path, sizeof(path), "%s/%s", laboratory, name);
	fd = open(path, flags);
	if (fd < 0 && errno != ENOENT && errno != ENXIO)
		err(1, "opening %s", name);
	return fd;
}

static bool write_file(const char *name, const char *text)
{
	int fd = open_file(name, O_WRONLY), error;

	if (fd < 0)
		return false;
	error = put(fd, text, strlen(text));
	if (error && error != EBUSY)
		errx(1, "writing %s: %s", name, strerror(error));
	close(fd);
	return !error;
}

static bool run(void)
{
	return write_file("run", "algo=tree cpus=0-1 duration_ms=5");
}

static bool stop(void)
{
	return write_file("stop", "1");
}

static bool kill_a_writer(void)
{
	pid_t writer = fork();
	int status;

	if (writer < 0)
		err(1, "fork");
	if (!writer)
		_exit(!write_file("run", "cpus=0-1 duration_ms=86400000") * 2);
	doze(30);
	kill(writer, SIGKILL);
	waitpid(writer, &status, 0);
	if (WIFEXITED(status) && WEXITSTATUS(status) == 1)
		exit(1);
	return WIFSIGNALED(status);
}

/* In small pieces, so that runs end in between. */
static bool read_a_result(void)
{
	static const char *const others[] = { "status", "error", "result", "algorithms" };
	static char json[1 << 17];
	size_t length = 0;
	ssize_t count;
	int fd = open_file(others[random() % ARRAY_SIZE(others)], O_RDONLY);

	if (fd < 0)
		return false;
	peek(fd);
	close(fd);

	fd = open_file("result.json", O_RDONLY);
	if (fd < 0)
		return false;
	while ((count = read(fd, json + length, 64)) > 0 && length < sizeof(json) - 256)
		length += count;
	if (count)
		err(1, "reading result.json");
	close(fd);
	json[length] = '\0';
	if (length && (json[0] != '{' || strstr(json, "\n}\n") != json + length - 3 ||
		       !strstr(json, "\"lost_updates\": 0,")))
		errx(1, "a torn or violated result:\n%s", json);
	return length;
}

static bool reload(void)
{
	if (syscall(SYS_delete_module, "finelock", O_NONBLOCK)) {
		if (errno != EWOULDBLOCK)
			err(1, "unloading");
		return false;
	}
	if (syscall(SYS_finit_module, module_file, "", 0))
		err(1, "loading");
	doze(300);
	return true;
}

/* Without pauses some file would always be open, and the module never unload. */
static const struct racer {
	const char *name;
	bool (*attempt)(void);
	long pause_ms;
} racers[] = {
	{ "runs", run, 60 },
	{ "runs", run, 60 },
	{ "stops", stop, 80 },
	{ "kills", kill_a_writer, 80 },
	{ "reads", read_a_result, 20 },
	{ "reloads", reload, 10 },
};

static struct {
	atomic_uint wins[ARRAY_SIZE(racers)];
	atomic_bool is_over;
} *race;

static bool all_have_won(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(racers); i++)
		if (race->wins[i] < LEAST_WINS)
			return false;
	return true;
}

static void start(size_t racer)
{
	pid_t child = fork();

	if (child < 0)
		err(1, "fork");
	if (child)
		return;
	srandom(racer + 1);
	while (!race->is_over) {
		race->wins[racer] += racers[racer].attempt();
		doze(racers[racer].pause_ms);
	}
	exit(0);
}

int main(int argc, char **argv)
{
	bool failed = false;
	time_t end;
	int status;

	if (argc != 4)
		errx(2, "usage: race SECONDS LABORATORY MODULE-FILE");
	end = time(NULL) + atol(argv[1]);
	laboratory = argv[2];
	module_file = must_open(argv[3], O_RDONLY);
	race = mmap(NULL, sizeof(*race), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (race == MAP_FAILED)
		err(1, "mmap");

	for (size_t i = 0; i < ARRAY_SIZE(racers); i++)
		start(i);
	while (time(NULL) < end + (all_have_won() ? 0 : PATIENCE_S))
		usleep(100000);
	race->is_over = true;
	while (wait(&status) > 0)
		failed |= status != 0;

	for (size_t i = 0; i < ARRAY_SIZE(racers); i++)
		printf("%s%u %s", i ? ", " : "", race->wins[i], racers[i].name);
	puts("");
	return failed || !all_have_won();
}
