// SPDX-License-Identifier: GPL-2.0

//! The Elevator: a leaver hands the lock to the next process that has asked, by one store.
//!
//! P. Buhr, D. Dice and W. Hesselink, "High-Contention Mutual Exclusion by Elevator Algorithms":
//! the linear one, with a flag for each process and the trylock of Burns and Lamport.
//!
//! A leaver that finds nobody raises the flag `free`. Only the leader may take that, and a process
//! that fails to become the leader is sure of a rival that will enter, and see it on leaving.

use super::prelude::*;

/// The linear Elevator.
pub struct Elevator;

/// What one process shows the others, on one line.
struct Button<M: Memory> {
    apply: Cell<M, bool>,
    /// Up while it tries to become the leader.
    b: Cell<M, bool>,
}

/// One process's button, and the flag by which it is handed the lock.
struct Floor<'m, M: Memory> {
    button: &'m Button<M>,
    flag: &'m Cell<M, bool>,
}

/// The floors, as one process sees them.
pub struct Handle<'m, M: Memory> {
    lower: &'m [Floor<'m, M>],
    mine: &'m Floor<'m, M>,
    higher: &'m [Floor<'m, M>],
    has_leader: &'m Cell<M, bool>,
    free: &'m Cell<M, bool>,
}

impl Algorithm for Elevator {
    const ABOUT: About = About {
        name: "elevator",
        summary: "Buhr, Dice and Hesselink: the leaver hands over by one store; O(N)",
        class: Class::Safe,
        most_processes: 4096,
        guarantee: Guarantee::StarvationFree,
        only_awaits: false,
        survives_flicker: false,
        bypass_doubles: false,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let flags = memory.cell_each("flag", processes, false)?;
        let floors = memory.table(Placement::Anywhere, processes, |i| {
            let button = Button {
                apply: memory.cell(format_args!("apply[{i}]"), false),
                b: memory.cell(format_args!("b[{i}]"), false),
            };
            Ok(Floor {
                button: memory.place(Placement::Process(i), button)?,
                flag: at(flags, i)?,
            })
        })?;
        let has_leader = memory.common_cell("has_leader", false)?;
        let free = memory.common_cell("free", true)?;
        memory.table(Placement::Anywhere, processes, |i| {
            match floors.split_at_checked(i) {
                Some((lower, [mine, higher @ ..])) => Ok(Handle {
                    lower,
                    mine,
                    higher,
                    has_leader,
                    free,
                }),
                _ => Err(BuildError::TooManyProcesses),
            }
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        let Floor { button, flag } = *me.mine;
        m.store(&button.apply, true, Relaxed);
        if try_to_lead(m, me)? {
            m.retry(|| Ok(m.load(flag, Relaxed) || m.load(me.free, Relaxed)))?;
            if !m.load(flag, Relaxed) {
                m.store(me.free, false, Relaxed);
            }
            // Pairs with the acquire in `try_to_lead`: the next leader does not find `free` stale.
            m.store(me.has_leader, false, Release);
        } else {
            m.wait_for(flag, Relaxed, |is_mine| is_mine)?;
        }
        // Pairs with the release in `unlock`, and with the fence in `try_to_lead`: whoever gave way
        // to this side has applied where `unlock` will see it.
        m.fence();
        m.store(flag, false, Relaxed);
        Ok(())
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        m.store(&me.mine.button.apply, false, Relaxed);
        let mut floors = me.higher.iter().chain(me.lower);
        let next = floors.find(|floor| m.load(&floor.button.apply, Relaxed));
        // Pairs with the fence in the next holder's `lock`.
        m.store(next.map_or(me.free, |floor| floor.flag), true, Release);
    }
}

/// Becomes the leader, unless there is one or a lower process is trying too.
#[inline(always)]
fn try_to_lead<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<bool, M::Abort> {
    let my_b = &me.mine.button.b;
    m.store(my_b, true, Relaxed);
    // Pairs with the same fence in a rival: at least one sees the other's b.
    m.fence();
    // Pairs with the release of b below.
    let mut leads = !me
        .lower
        .iter()
        .any(|floor| m.load(&floor.button.b, Acquire));
    if leads {
        for floor in me.higher {
            // Likewise.
            m.wait_for(&floor.button.b, Acquire, |up| !up)?;
        }
        // Pairs with the release of `has_leader` in `lock`.
        leads = !m.load(me.has_leader, Acquire);
    }
    if leads {
        m.store(me.has_leader, true, Relaxed);
    }
    // Pairs with the acquires of b above.
    m.store(my_b, false, Release);
    Ok(leads)
}
