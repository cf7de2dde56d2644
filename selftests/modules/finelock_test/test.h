/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each scenario is written once, and runs on any kind of lock through any
 * interface: C's calls, C's guard(), Rust's guards, or none, which must fail.
 */
#ifndef _FINELOCK_TEST_H
#define _FINELOCK_TEST_H

#include <finelock.h>
#include <linux/fs.h>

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

extern const struct interface c_calls, c_guards, no_lock;

/* Only for PER_CPU. The last two have a home in one language, and visitors in the other. */
extern const struct interface c_static, c_embedded, c_zeroed, c_home, rust_home;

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

#define EXPECT(condition) EXPECT_EQ(!!(condition), true)

/* contexts.c */
int on_cpus(const struct cpumask *cpus, void (*body)(unsigned int cpu));
int on_cpu(unsigned int cpu, void (*body)(unsigned int cpu));
void in_hard_interrupt(void (*body)(void));
void set_flag(bool *flag);
bool await_flag(const bool *flag);

/* nmi.c */
int with_nmis(int (*scenario)(void));
void in_nmi_on(unsigned int cpu, void (*body)(void));

/* entries.c */
void expect_entry(enum form form, int visit, int error);
void while_holding(enum form form, int visit, void (*body)(void));

/* rivals.c */
int meet_holder(unsigned int cpu, unsigned int ms, void (*body)(void));
void let_holder_leave(void);
bool has_holder_left(void);

/* The scenarios. Each returns an error if it could not run. */
int scenario_create(void);
int scenario_bad_creation(void);
int scenario_forms(void);
int scenario_twice(void);
int scenario_interrupted(void);
int scenario_nmi(void);
int scenario_outsider(void);
int scenario_wrong_context(void);
int scenario_checked_guards(void);
int scenario_hammer(void);
int scenario_softirq(void);
int scenario_hardirq(void);
int scenario_trying_interrupts(void);
int scenario_trying_nmis(void);
int scenario_busy(void);
int scenario_tracepoints(void);
int scenario_order(void);
int scenario_reverse_order(void);
int scenario_interrupt_unsafe(void);
int scenario_sleep(void);
int scenario_sleep_in_visit(void);
int scenario_assert_held(void);
int scenario_assert_not_held(void);
int scenario_hog(void);
int scenario_leak(void);
int scenario_unwatched(void);
int scenario_deaf_home(void);
int scenario_visits(void);
int scenario_visits_to_a_user(void);
int scenario_one_round(void);
int scenario_no_queue(void);
int scenario_snapshot(void);
int scenario_restless(void);
int scenario_too_many_cpus(void);
int scenario_nested(void);
int scenario_unmarked_nesting(void);
int scenario_allocating(void);
int scenario_refused_guard(void);
int scenario_giving_up(void);
int scenario_unrelated(void);
int scenario_destroy(void);
int scenario_last_access(void);
int scenario_moving_timer(void);
int scenario_starting(void);
int scenario_flags(void);
int scenario_kcsan(void);
int scenario_local_lock(void);
int scenario_local_lock_going_down(void);
int scenario_local_lock_inversion(void);
int scenario_ported_local_lock(void);
int scenario_ported_local_lock_going_down(void);
int scenario_ported_local_lock_inversion(void);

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
int scenario_drop_order(void);
int scenario_beside_the_kernel(void);
int scenario_values(void);
int scenario_statics(void);
int count_remote_awaits(int kind);

/* props.c, for Rust */
int scenario_placement(void);
bool is_near(const void *address, unsigned int cpu);
bool interrupts_are_off(void);
u64 context_depths(void);
bool take_kernel_lock(void);
void drop_kernel_lock(void);
void raise_tasklet(void);
bool has_tasklet_run(bool waits);

#endif /* _FINELOCK_TEST_H */
