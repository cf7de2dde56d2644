// SPDX-License-Identifier: GPL-2.0
/* The public locks for via=c: through finelock.h, as a module takes them. */

#include <finelock.h>
#include <finelock_lab.h>
#include <linux/slab.h>

static int create(struct finelock **lock, enum finelock_kind kind,
		  const struct finelock_lab_run *run)
{
	cpumask_var_t mask;

	if (!zalloc_cpumask_var(&mask, GFP_KERNEL))
		return -ENOMEM;
	for (unsigned int thread = 0; thread < run->threads; thread++)
		cpumask_set_cpu(run->cpus[thread], mask);
	if (run->has_timer)
		*lock = finelock_create("finelock laboratory, in interrupts", mask, kind);
	else
		*lock = finelock_create("finelock laboratory", mask, kind);
	free_cpumask_var(mask);
	return PTR_ERR_OR_ZERO(*lock);
}

#define CREATE(kind)								\
static int create_##kind(void *lock, const struct finelock_lab_run *run)	\
{										\
	return create(lock, FINELOCK_##kind, run);				\
}

CREATE(NESTED)
CREATE(TREE)
CREATE(YANG_ANDERSON)
CREATE(TRIANGLE)
CREATE(FAST)
CREATE(BIASED)

static void destroy(void *memory)
{
	finelock_destroy(*(struct finelock **)memory);
}

static int enter(void *memory, struct finelock_lab_turn *turn)
{
	struct finelock *lock = *(struct finelock **)memory;
	int error = finelock_lock(lock);

	if (error)
		return error;
	finelock_lab_inside(turn);
	finelock_unlock(lock);
	return 0;
}

/* The first thread's CPU is the home, and the others visit it. */
struct visited {
	struct finelock_percpu *lock;
	unsigned int home;
};

static int create_per_cpu(void *memory, const struct finelock_lab_run *run)
{
	struct visited *visited = memory;

	visited->home = run->cpus[0];
	visited->lock = finelock_percpu_create("finelock laboratory, per CPU");
	return PTR_ERR_OR_ZERO(visited->lock);
}

static void destroy_per_cpu(void *memory)
{
	finelock_percpu_destroy(((struct visited *)memory)->lock);
}

static int enter_per_cpu(void *memory, struct finelock_lab_turn *turn)
{
	struct visited *visited = memory;
	int error;

	if (turn->thread) {
		error = finelock_visit_lock(visited->lock, visited->home);
		if (error)
			return error;
		finelock_lab_inside(turn);
		finelock_visit_unlock(visited->lock, visited->home);
		return 0;
	}

	error = finelock_local_lock(visited->lock);
	if (error)
		return error;
	/* A thread that has been moved holds another CPU's lock. */
	if (smp_processor_id() == visited->home)
		finelock_lab_inside(turn);
	finelock_local_unlock(visited->lock);
	return 0;
}

/* Each expansion of fine_spin_lock_init() is a lockdep class of its own. */
static int init_spinlock(void *memory, const struct finelock_lab_run *run)
{
	fine_spinlock_t *in_interrupts = memory, *in_tasks = memory;

	if (run->has_timer)
		fine_spin_lock_init(in_interrupts);
	else
		fine_spin_lock_init(in_tasks);
	return 0;
}

static int enter_spinlock(void *lock, struct finelock_lab_turn *turn)
{
	fine_spin_lock(lock);
	finelock_lab_inside(turn);
	fine_spin_unlock(lock);
	return 0;
}

#define PUBLIC(text, kind) \
	{ .name = text, .size = sizeof(void *), .init = create_##kind, .exit = destroy, .write = enter }

const struct finelock_lab_lock finelock_public_locks[] = {
	PUBLIC("nested", NESTED),
	PUBLIC("tree", TREE),
	PUBLIC("yang-anderson", YANG_ANDERSON),
	PUBLIC("triangle", TRIANGLE),
	PUBLIC("fast", FAST),
	PUBLIC("biased", BIASED),
	{
		.name = "fine-spinlock",
		.size = sizeof(fine_spinlock_t),
		.init = init_spinlock,
		.write = enter_spinlock,
	}, {
		.name = "per-cpu",
		.size = sizeof(struct visited),
		.init = create_per_cpu,
		.exit = destroy_per_cpu,
		.write = enter_per_cpu,
	},
	{}
};
