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

enum {
	__check_load, __check_store, __check_swap, __check_add, __check_and, __check_or,
	__check_xor, __check_cmpxchg, __check_inside
};

/* A posted update is a relaxed one whose result is not wanted. */
enum { __check_relaxed, __check_acquire, __check_release, __check_full, __check_posted };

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

/* Those of the compiler's own atomics whose ordering x86-64 does not show. */
#define __check_if_ordered(model, order) ((model) == __ATOMIC_RELAXED ? __check_relaxed : (order))
#define __atomic_load_n(ptr, model) \
	__check_read(__check_if_ordered(model, __check_acquire), ptr)
#define __atomic_store_n(ptr, value, model) ({						\
	__check_write(__check_if_ordered(model, __check_release), ptr, value);		\
	if ((model) == __ATOMIC_SEQ_CST)						\
		__check_mb();								\
})
#define __atomic_load(ptr, into, model)		((void)(*(into) = __atomic_load_n(ptr, model)))
#define __atomic_store(ptr, from, model)	__atomic_store_n(ptr, *(from), model)
#define __atomic_clear(ptr, model)		__atomic_store_n((char *)(ptr), 0, model)
#define __sync_lock_release(ptr)		__check_write(__check_release, ptr, 0)
#define __atomic_thread_fence(model) \
	((model) == __ATOMIC_RELAXED ? (void)0 : \
	 (model) <= __ATOMIC_ACQUIRE ? __check_rmb() : __check_mb())

#endif /* _FINELOCK_CHECK_H */
