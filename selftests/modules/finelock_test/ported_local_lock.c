// SPDX-License-Identifier: GPL-2.0
/* local_lock.c, ported by the table in Documentation/locks.md. */

#include <linux/interrupt.h>
#include <linux/irq_work.h>
#include <linux/local_lock.h>
#include <linux/stop_machine.h>

#include "test.h"

#undef INIT_LOCAL_LOCK
#undef INIT_LOCAL_TRYLOCK
#undef local_lock
#undef local_lock_irq
#undef local_lock_irqsave
#undef local_lock_is_locked
#undef local_lock_nested_bh
#undef local_trylock
#undef local_trylock_irqsave
#undef local_unlock
#undef local_unlock_irq
#undef local_unlock_irqrestore
#undef local_unlock_nested_bh
#undef class_local_lock_constructor
#undef class_local_lock_irqsave_constructor

#define local_lock_t		struct finelock_slot
#define local_trylock_t		struct finelock_slot
#define INIT_LOCAL_LOCK		FINELOCK_SLOT_INIT
#define INIT_LOCAL_TRYLOCK	FINELOCK_SLOT_INIT

#define OF			finelock_percpu_of
#define local_lock(l)		EXPECT_EQ(finelock_local_lock(OF(l)), 0)
#define local_unlock(l)		finelock_local_unlock(OF(l))
#define local_trylock(l)	(!finelock_local_lock_nowait(OF(l)))
#define local_lock_is_locked(l)	finelock_local_is_held(OF(l))
#define local_lock_nested_bh	local_lock
#define local_unlock_nested_bh	local_unlock

#define local_lock_irqsave(l, flags)	  EXPECT_EQ(finelock_local_lock_irqsave(OF(l), flags), 0)
#define local_unlock_irqrestore(l, flags) finelock_local_unlock_irqrestore(OF(l), flags)
#define local_trylock_irqsave(l, flags)	  (!finelock_local_lock_irqsave_nowait(OF(l), flags))
#define local_lock_irq(l)		  local_lock_irqsave(l, flags)
#define local_unlock_irq(l)		  local_unlock_irqrestore(l, flags)

#define class_local_lock_t			class_finelock_local_t
#define class_local_lock_constructor(l)		class_finelock_local_constructor(OF(l))
#define class_local_lock_destructor		class_finelock_local_destructor
#define class_local_lock_lock_ptr		class_finelock_local_lock_ptr
#define class_local_lock_irqsave_t		class_finelock_local_irqsave_t
#define class_local_lock_irqsave_constructor(l)	class_finelock_local_irqsave_constructor(OF(l))
#define class_local_lock_irqsave_destructor	class_finelock_local_irqsave_destructor
#define class_local_lock_irqsave_lock_ptr	class_finelock_local_irqsave_lock_ptr

#define scenario_local_lock		scenario_ported_local_lock
#define scenario_local_lock_going_down	scenario_ported_local_lock_going_down
#define scenario_local_lock_inversion	scenario_ported_local_lock_inversion

#include "local_lock.c"
