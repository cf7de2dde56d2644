/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scenario that uses the subject is written once, and runs on any kind of lock through
 * any interface: C's calls, C's guard(), Rust's guards, or none, which must fail.
 */
#ifndef _FINELOCK_TEST_H
#define _FINELOCK_TEST_H

#include <finelock.h>
#include <linux/fs.h>

#include "scenarios.h"

/* The home of a biased lock, and a CPU that is not. */
#define HOME 1
#define AWAY 0

/* Whom an entry visits, if not one CPU. rust_interface.rs repeats these. */
#define NO_CPU		(-1)
#define ALL_CPUS	(-2)
#define EACH_CPU	(-3)
#define BOTH_CPUS	(-4)

/* Those that a visit to EACH_CPU wants. */
static inline bool is_wanted(unsigned int cpu)
{
	return cpu % 2 || cpu == AWAY;
}

/* One more kind, after those of enum finelock_kind. */
#define PER_CPU (FINELOCK_BIASED + 1)

/* rust_interface.rs repeats the next four types. */
enum form {
	FORM_LOCK, FORM_BH, FORM_IRQSAVE, FORM_TRY, FORM_TRY_BH, FORM_TRY_IRQSAVE, NR_FORMS
};

/* Who else takes a lock. Each has its own lockdep class. */
enum sharer { WITH_TASKS, WITH_SOFTIRQS, WITH_HARDIRQS };

struct data {
	u64 count;
	bool occupied;
	/* Whose it is, if Rust made it for a PER_CPU lock. */
	unsigned int cpu;
};

/**
 * struct entry - one stay in a lock
 * @form: how to take it.
 * @visit: whose value of a PER_CPU lock, or NO_CPU for local access
 * @inside: what to do there, for each value that is visited
 * @subclass: if not 0, a form that waits and is no visit is taken as its _nested twin
 */
struct entry {
	enum form form;
	int visit;
	void (*inside)(struct entry *entry, struct data *data);
	unsigned int subclass;
};

/* A way to reach the locks. */
struct interface {
	const char *name;
	void *(*create)(int kind, const struct cpumask *cpus, int home, enum sharer sharer);
	void (*destroy)(void *lock);
	int (*hold)(void *lock, struct entry *entry);
	bool (*is_held)(void *lock);
};

extern const struct interface c_calls, c_guards, rust_guards, no_lock;

/* Only for PER_CPU. The last two have a home in one language, and visitors in the other. */
extern const struct interface c_static, c_embedded, c_zeroed, rust_static, c_home, rust_home;

/* The spinlock and TaskLock, which have one form and no kind. */
extern const struct interface c_spinlock, rust_sleeping, rust_spinning;

/* What is being tested. One scenario runs at a time. */
extern struct subject {
	const struct interface *api;
	int kind;
	void *lock;
	/* If set, it runs whenever a C call evaluates its argument "flags". */
	void (*on_flags)(void);
} subject;

int make_lock(const struct cpumask *cpus, int home, enum sharer sharer);
void drop_lock(void);

static inline int hold(struct entry *entry)
{
	return subject.api->hold(subject.lock, entry);
}

static inline bool is_try(enum form form)
{
	return form >= FORM_TRY;
}

/* The form that disables the same, and waits. */
static inline enum form plain(enum form form)
{
	return form % FORM_TRY;
}

/* Whether the subject is a spinlock_t of PREEMPT_RT, which has no fast path. */
static inline bool subject_sleeps(void)
{
	return IS_ENABLED(CONFIG_PREEMPT_RT) && subject.kind == PER_CPU;
}

/* The entry that takes the lock of HOME from any other CPU. */
static inline int visit_home(void)
{
	return subject.kind == PER_CPU ? HOME : NO_CPU;
}

#define for_each_form(form) for (enum form form = 0; form < NR_FORMS; form++)

/* The first failure is kept, and the scenario goes on. For any context. */
__printf(1, 2) void test_fail(const char *format, ...);

#define EXPECT(condition) \
	((condition) ? (void)0 : test_fail("%s:%d: not true: %s", __func__, __LINE__, #condition))

#define EXPECT_EQ(found, wanted)						\
do {										\
	long long __found = (found), __wanted = (wanted);			\
										\
	if (__found != __wanted)						\
		test_fail("%s:%d: %s is %lld, not %lld", __func__, __LINE__,	\
			  #found, __found, __wanted);				\
} while (0)

/* A count that other work in the kernel can spoil. Only such a failure is worth another run. */
#define EXPECT_COUNT(found, wanted)						\
do {										\
	long long __found = (found), __wanted = (wanted);			\
										\
	if (__found != __wanted)						\
		test_noise(#found, __found, __wanted);				\
} while (0)

void test_noise(const char *what, long long found, long long wanted);
const char *first_failure(void);
void forget_failures(void);

/* contexts.c */
struct task_struct *launch_thread(int (*body)(void *data), void *data, int cpu);
int on_cpus(const struct cpumask *cpus, void (*body)(unsigned int cpu));
int on_cpu(unsigned int cpu, void (*body)(unsigned int cpu));
void in_hard_interrupt(void (*body)(void));
void set_flag(bool *flag);
bool await_flag(const bool *flag);

/* nmi.c */
int with_nmis(int (*scenario)(void));
void send_nmi(unsigned int cpu, void (*body)(void));
void in_nmi_on(unsigned int cpu, void (*body)(void));

/* entries.c */
void expect_entry(enum form form, int visit, int error);
void while_holding(enum form form, int visit, void (*body)(void));

/* rivals.c */
int meet_holder(unsigned int cpu, unsigned int ms, void (*body)(void));
void let_holder_leave(void);
bool has_holder_left(void);

/* c_interface.c */
struct finelock *c_shared(void);
struct finelock_percpu *c_percpu(void);
struct finelock_slot *c_slot_of(unsigned int cpu);

/* restless.c */
ssize_t restless_write(struct file *file, const char __user *text, size_t count, loff_t *offset);

/* rust_interface.rs */
void *rust_create(int kind, const struct cpumask *cpus, int home, enum sharer sharer);
void *rust_create_static(int kind, const struct cpumask *cpus, int home, enum sharer sharer);
void *rust_create_sleeping(int kind, const struct cpumask *cpus, int home, enum sharer sharer);
void *rust_create_spinning(int kind, const struct cpumask *cpus, int home, enum sharer sharer);
struct finelock_percpu *rust_as_raw(void *lock);
void rust_destroy(void *lock);
int rust_hold(void *lock, struct entry *entry);
bool rust_is_held(void *lock);

/* scenarios.rs */
int rust_run(const char *name, size_t length, int kind, bool spins);

/* props.c, for Rust */
bool is_near(const void *address, unsigned int cpu);
bool interrupts_are_off(void);
u64 context_depths(void);
bool take_kernel_lock(void);
void drop_kernel_lock(void);
void raise_tasklet(void);
bool has_tasklet_run(bool waits);
void join_the_freezer(void);
struct device *add_suspend_stop(void);
void remove_suspend_stop(struct device *dev);

#endif /* _FINELOCK_TEST_H */
