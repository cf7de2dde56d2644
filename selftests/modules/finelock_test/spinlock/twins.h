/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What programs rely on in spinlock_t, written once. kernels.c compiles it as it stands,
 * and ours.c with the prefix.
 */

static DEFINE_SPINLOCK(first);
static DEFINE_SPINLOCK(second);

/* A driver may keep the flags beside the lock, for its holder alone. */
static void keep_flags(unsigned int cpu)
{
	static unsigned long flags;
	static bool is_waiting;
	unsigned long saved;

	if (cpu) {
		meet();
		local_irq_disable();
		WRITE_ONCE(is_waiting, true);
		spin_lock_irqsave(&first, flags);
		WRITE_ONCE(is_waiting, false);
		spin_unlock_irqrestore(&first, flags);
		EXPECT(irqs_disabled());
		local_irq_enable();
		return;
	}
	spin_lock_irqsave(&first, flags);
	saved = flags;
	meet();
	AWAIT(READ_ONCE(is_waiting));
	mdelay(20);
	EXPECT(READ_ONCE(flags) == saved);
	spin_unlock_irqrestore(&first, saved);
}

int TWIN(flags)(void)
{
	return on_two_cpus(keep_flags);
}

static unsigned int evaluations;

static spinlock_t *counted_lock(void)
{
	EXPECT(!irqs_disabled());
	evaluations++;
	return &first;
}

static int counted_zero(void)
{
	counted_lock();
	return 0;
}

/* Each is evaluated once, and before anything is turned off. Kernels differ on the tries. */
int TWIN(arguments)(void)
{
	unsigned long flags;

	evaluations = 0;
	spin_lock_irqsave(counted_lock(), flags);
	spin_unlock_irqrestore(&first, flags);
	spin_lock_irqsave_nested(counted_lock(), flags, 0);
	spin_unlock_irqrestore(&first, flags);
	spin_lock_irq(counted_lock());
	spin_unlock_irq(&first);
	spin_lock_nested(counted_lock(), counted_zero());
	assert_spin_locked(counted_lock());
	spin_unlock(counted_lock());
	EXPECT(evaluations == 7);
	return 0;
}

/* Whoever wins holds on until both have tried. Each of the two is the owner in some rounds. */
static void try_at_once(unsigned int cpu)
{
	static atomic_t winners;

	for (unsigned int round = 0; another_round(); round++) {
		bool has_won;

		spin_for(cpu ? round % 32 : round / 32 % 32);
		has_won = spin_trylock(&first);
		atomic_add(has_won, &winners);
		meet();
		if (!cpu)
			EXPECT(atomic_xchg(&winners, 0) == 1);
		if (has_won)
			spin_unlock(&first);
	}
}

int TWIN(tries)(void)
{
	return on_two_cpus(try_at_once);
}

/* As ipc/sem.c does. On x86 that barrier is no instruction. */
static void lock_and_test(unsigned int cpu)
{
	spinlock_t *mine = cpu ? &second : &first, *theirs = cpu ? &first : &second;
	static atomic_t found_free;

	for (unsigned int round = 0; another_round(); round++) {
		spin_for(cpu ? round % 32 : round / 32 % 32);
		spin_lock(mine);
		smp_mb__after_spinlock(); /* Pairs with itself on the other CPU. */
		atomic_add(!spin_is_locked(theirs), &found_free);
		meet();
		if (!cpu)
			EXPECT(atomic_xchg(&found_free, 0) <= 1);
		spin_unlock(mine);
	}
}

int TWIN(seen)(void)
{
	return on_two_cpus(lock_and_test);
}

static struct counter {
	spinlock_t lock;
	unsigned long count;
} *mappings[2];
static atomic_long_t entries;

static void count_by_own_mapping(unsigned int cpu)
{
	struct counter *counter = mappings[cpu];

	while (another_round()) {
		for (unsigned int turn = 0; turn < 256; turn++) {
			unsigned long count;

			if (turn % 4 || !spin_trylock(&counter->lock))
				spin_lock(&counter->lock);
			count = READ_ONCE(counter->count);
			spin_for(turn % 8);
			WRITE_ONCE(counter->count, count + 1);
			spin_unlock(&counter->lock);
		}
		atomic_long_add(256, &entries);
	}
}

int TWIN(mappings)(void)
{
	struct page *page = alloc_page(GFP_KERNEL | __GFP_ZERO);
	int error = -ENOMEM;

	mappings[1] = page ? vmap(&page, 1, VM_MAP, PAGE_KERNEL) : NULL;
	if (mappings[1]) {
		mappings[0] = page_address(page);
		spin_lock_init(&mappings[0]->lock);
		error = on_two_cpus(count_by_own_mapping);
		EXPECT(mappings[0]->count == atomic_long_xchg(&entries, 0));
		vunmap(mappings[1]);
	}
	if (page)
		__free_page(page);
	return error;
}

static bool is_stopped;

static void stand_still(void *unused)
{
	WRITE_ONCE(is_stopped, true);
	AWAIT(!READ_ONCE(is_stopped));
}

/* A panic stops the other CPUs, and then takes a lock only if it is not locked. */
static void stop_a_waiter(unsigned int cpu)
{
	bool is_locked;

	if (cpu) {
		meet();
		spin_lock(&first);
		spin_unlock(&first);
		return;
	}
	spin_lock(&first);
	meet();
	mdelay(20 * num_online_cpus());
	smp_call_function_single(1, stand_still, NULL, false);
	AWAIT(READ_ONCE(is_stopped));
	spin_unlock(&first);

	is_locked = spin_is_locked(&first);
	if (spin_trylock(&first))
		spin_unlock(&first);
	else
		EXPECT(is_locked);
	WRITE_ONCE(is_stopped, false);
}

int TWIN(stopped)(void)
{
	return on_two_cpus(stop_a_waiter);
}

/* The real one would end the task. */
#undef BUG_ON
#define BUG_ON(condition) (bugs += !!(condition))

int TWIN(assert)(void)
{
	unsigned int bugs = 0;

	assert_spin_locked(&second);
	EXPECT(bugs == 1);
	return 0;
}
