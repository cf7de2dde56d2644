/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The scenarios in C; scenarios.rs lists those in Rust. X(name) stands for
 * "int scenario_name(void)", which returns an error only if it could not run.
 */
#define SCENARIOS(X)									\
	X(create), X(bad_creation), X(too_many_cpus), X(forms), X(twice), X(interrupted), \
	X(nmi), X(outsider), X(wrong_context), X(refused_guard), X(checked_guards),	\
	X(hammer), X(softirq), X(hardirq), X(trying_interrupts), X(trying_nmis),	\
	X(busy), X(unrelated), X(destroy), X(flags), X(last_access),			\
	X(order), X(reverse_order), X(nested), X(unmarked_nesting), X(allocating),	\
	X(interrupt_unsafe), X(sleep), X(sleep_in_visit), X(unwatched),			\
	X(assert_held), X(assert_not_held), X(tracepoints), X(kcsan), X(hog), X(leak),	\
	X(deaf_home), X(giving_up), X(visits), X(visits_to_a_user), X(one_round),	\
	X(no_queue), X(snapshot), X(restless), X(moving_timer), X(starting),		\
	X(local_lock), X(ported_local_lock),						\
	X(local_lock_going_down), X(ported_local_lock_going_down),			\
	X(local_lock_inversion), X(ported_local_lock_inversion),			\
	X(spin_forms), X(spin_many), X(spin_reverse_order), X(spin_hammer),		\
	X(spin_hammer_without_locks), X(spin_free), X(spin_queue), X(spin_contended),	\
	X(spin_mode), X(spin_patience),							\
	TWINS(X, flags), TWINS(X, arguments), TWINS(X, tries), TWINS(X, seen),		\
	TWINS(X, mappings), TWINS(X, stopped), TWINS(X, assert)

/* spinlock/twins.h defines each of these for both locks. */
#define TWINS(X, name) X(kernel_##name), X(fine_##name)

#define PROTOTYPE(name) scenario_##name(void)
int SCENARIOS(PROTOTYPE);
