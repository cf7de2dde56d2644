/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Forced on each file of a lock that is compiled for the checker.
 *
 * On x86-64 an acquire, a release and a relaxed access are one instruction, so
 * the object would not say which the author wrote. Here each is a hypercall that
 * names its ordering. The headers beside this one put those under the kernel's
 * own interface, as an architecture does. src/cpu/ has the other end.
 */
#ifndef _FINELOCK_CHECK_H
#define _FINELOCK_CHECK_H

/* Nothing patches this code, and no kernel shares a structure with it. */
#undef CONFIG_JUMP_LABEL
#undef CONFIG_HAVE_STATIC_CALL_INLINE
#undef CONFIG_PREEMPT_DYNAMIC
#undef CONFIG_PARAVIRT
#undef CONFIG_PARAVIRT_XXL
#undef CONFIG_PARAVIRT_SPINLOCKS
#undef CONFIG_XEN_PV
#undef CONFIG_ARCH_HAS_LAZY_MMU_MODE
#undef CONFIG_TRACEPOINTS
#undef CONFIG_MEM_ALLOC_PROFILING
#undef CONFIG_FORTIFY_SOURCE
#undef CONFIG_LIST_HARDENED
#undef CONFIG_DEBUG_LIST

/* A mask of one word is searched inline. */
#undef CONFIG_CPUMASK_OFFSTACK
#undef CONFIG_NR_CPUS
#define CONFIG_NR_CPUS 8

/* The kernel's sleeping locks are compiled without what only makes them faster, or easier to debug. */
#undef CONFIG_MUTEX_SPIN_ON_OWNER
#undef CONFIG_RWSEM_SPIN_ON_OWNER
#undef CONFIG_DETECT_HUNG_TASK_BLOCKER
#undef CONFIG_LOCK_EVENT_COUNTS

/* src/cpu/hypercall.rs has the same numbers, and says what each means. */
enum {
	__check_load, __check_store, __check_swap, __check_add, __check_and, __check_or,
	__check_xor, __check_cmpxchg, __check_await, __check_take, __check_join, __check_leave,
	__check_inside, __check_fence, __check_seldom, __check_random, __check_clock,
	__check_misuse, __check_outcome
};

/* A posted update is a relaxed one whose result is not wanted. */
enum {
	__check_relaxed, __check_acquire, __check_release, __check_full, __check_posted,
	__check_acq_rel, __check_seq_cst, __check_lock, __check_unlock
};

enum {
	__check_before_atomic, __check_after_atomic, __check_after_spinlock,
	__check_after_unlock_lock, __check_release_fence
};

#define __check_hypercall(code, address, value, expected) ({				\
	unsigned long __result = (code);						\
	asm volatile("vmcall" : "+a" (__result) : "D" (address), "S" (value), "d" (expected) \
		     : "memory");							\
	__result;									\
})

/* Gives what *ptr held before. The unions carry a type that is no number. */
#define __check_access(op, order, ptr, value, expected) ({				\
	union { unsigned long word; __typeof_unqual__(*(ptr)) typed; }			\
		__value = { 0 }, __expected = { 0 };					\
	unsigned long __address = (unsigned long)(ptr);					\
											\
	__value.typed = (value);							\
	__expected.typed = (expected);							\
	__value.word = __check_hypercall((op) | (order) << 8 | sizeof(*(ptr)) << 16,	\
					 __address, __value.word, __expected.word);	\
	__value.typed;									\
})

#define __check_op(op, order, ptr, value) \
	__check_access(op, order, ptr, value, __expected.typed)
#define __check_read(order, ptr)	__check_op(__check_load, order, ptr, __value.typed)
#define __check_write(order, ptr, value) ((void)__check_op(__check_store, order, ptr, value))

#define __check_mb()	({ asm volatile("mfence" ::: "memory"); })
#define __check_rmb()	({ asm volatile("lfence" ::: "memory"); })
#define __check_wmb()	({ asm volatile("sfence" ::: "memory"); })
#define __check_barrier(kind) ((void)__check_hypercall(__check_fence, kind, 0, 0))

/* True or false, as the search chooses, but never true for ever. A trace shows @what. */
#define __check_whether(what) (!!__check_hypercall(__check_seldom, (const char *)(what), 0, 0))

#define vcpu_is_preempted(cpu) ((void)(cpu), __check_whether("vcpu_is_preempted()"))

/*
 * Under -fno-inline-atomics the compiler's own atomics are calls that name their
 * order, and c11.c defines those. These are the ones that it would still inline,
 * or of which the call loses an argument.
 */
#define __atomic_clear(ptr, model)		__atomic_store_n((char *)(ptr), 0, model)
#define __atomic_test_and_set(ptr, model)	(!!__atomic_exchange_n((char *)(ptr), 1, model))
#define __sync_lock_test_and_set(ptr, value)	__atomic_exchange_n(ptr, value, __ATOMIC_ACQUIRE)
#define __sync_lock_release(ptr)		__atomic_store_n(ptr, 0, __ATOMIC_RELEASE)
#define __atomic_thread_fence(model)		__check_thread_fence(model)

void __check_thread_fence(int model);

#define __atomic_compare_exchange_n(ptr, expected, new, weak, success, failure) ({	\
	__auto_type __target = (ptr);							\
	__auto_type __wanted = (expected);						\
	__auto_type __new = (new);							\
											\
	!((weak) && __check_whether("a weak compare-and-exchange fails spuriously") &&	\
	  __atomic_load_n(__target, failure) == *__wanted) &&				\
	__atomic_compare_exchange_n(__target, __wanted, __new, 0, success, failure);	\
})

#endif /* _FINELOCK_CHECK_H */
