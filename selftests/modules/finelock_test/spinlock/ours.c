// SPDX-License-Identifier: GPL-2.0
/* The twins over our lock. The kernel's inline functions keep their own, so pair.h comes first. */

#include "pair.h"

#undef DEFINE_SPINLOCK
#undef assert_spin_locked
#undef spin_lock_init
#undef spin_lock_irqsave
#undef spin_lock_irqsave_nested
#undef spin_lock_nested
#undef spin_trylock
#undef spin_trylock_irqsave

#define DEFINE_SPINLOCK			DEFINE_FINE_SPINLOCK
#define assert_spin_locked		assert_fine_spin_locked
#define spinlock_t			fine_spinlock_t
#define spin_is_locked			fine_spin_is_locked
#define spin_lock			fine_spin_lock
#define spin_lock_init			fine_spin_lock_init
#define spin_lock_irq			fine_spin_lock_irq
#define spin_lock_irqsave		fine_spin_lock_irqsave
#define spin_lock_irqsave_nested	fine_spin_lock_irqsave_nested
#define spin_lock_nested		fine_spin_lock_nested
#define spin_trylock			fine_spin_trylock
#define spin_trylock_irqsave		fine_spin_trylock_irqsave
#define spin_unlock			fine_spin_unlock
#define spin_unlock_irq			fine_spin_unlock_irq
#define spin_unlock_irqrestore		fine_spin_unlock_irqrestore

#define TWIN(name) scenario_fine_##name
#include "twins.h"
