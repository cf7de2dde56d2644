// SPDX-License-Identifier: GPL-2.0

//! Anderson's lock for N processes: a [pair lock](super::pair) with every rival, nested.
//!
//! J. H. Anderson, "A Fine-Grained Solution to the Mutual Exclusion Problem", Figure 1. Pairs are
//! entered in rising order of the rival, which rules out deadlock, and left in reverse.
//!
//! What `j` tells `i` is one cache line in `i`'s memory. So a waiter spins on a line of its own,
//! every line has one writer, and the lock takes N(N-1) lines.
//!
//! The paper's entry costs two fences for each rival. This one announces to all rivals at once,
//! fences once, and is in if they are all outside. `nested_paper` has no such shortcut.
//!
//! Nobody starves, but bypass is exponential: a process waits for each higher one in turn, which
//! first waits for each of those above it. So each can enter twice as often as the one below it.
//!
//! An aborted entry withdraws cleanly.

use super::pair::{enter_rest, leave_all, Pair, PairFlags};
use super::prelude::*;
use core::ops::Deref;

/// Anderson's pair lock, nested N-1 deep.
pub struct Nested;

/// One process's pair locks, in the order that it enters them.
pub struct Handle<'m, M: Memory> {
    pairs: &'m [Pair<'m, M>],
    /// The pair again, if there is just one: a loop would cost more than its stores do.
    only: Option<Pair<'m, M>>,
}

impl<'m, M: Memory> Deref for Handle<'m, M> {
    type Target = [Pair<'m, M>];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        self.pairs
    }
}

impl Algorithm for Nested {
    const ABOUT: About = About {
        name: "nested",
        summary: "Anderson's pair lock with every rival; one fence when alone",
        class: Class::Safe,
        most_processes: 1024,
        guarantee: Guarantee::StarvationFree,
        only_awaits: true,
        survives_flicker: true,
        bypass_doubles: true,
    };

    type Handle<'m, M: Memory> = Handle<'m, M>;

    fn handles<M: Memory>(memory: &M, processes: usize) -> Result<&[Handle<'_, M>], BuildError> {
        let rivals = processes.saturating_sub(1);
        let rival = |me: usize, nth: usize| nth + usize::from(nth >= me);
        // An inbox may start on a page, so each is rotated: one sender's lines share no cache set.
        let place =
            |to: usize, from: usize| if from > to { from } else { from + processes } - to - 1;

        let inboxes = memory.table(Placement::Anywhere, processes, |i| {
            memory.table(Placement::Process(i), rivals, |place| {
                let next = i + 1 + place;
                let j = next.checked_sub(processes).unwrap_or(next);
                Ok(PairFlags::new(memory, format_args!("{j}>{i}"), j > i))
            })
        })?;
        let flags = |from, to| at(at(inboxes, to)?, place(to, from));

        memory.table(Placement::Anywhere, processes, |i| {
            let pair = |nth| {
                let j = rival(i, nth);
                Ok(Pair::new(flags(i, j)?, flags(j, i)?))
            };
            Ok(Handle {
                pairs: memory.table(Placement::Process(i), rivals, pair)?,
                only: (rivals == 1).then(|| pair(0)).transpose()?,
            })
        })
    }

    #[inline(always)]
    fn lock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) -> Result<(), M::Abort> {
        match &me.only {
            Some(pair) => pair.enter(m),
            None => try_fast_path(m, me).map_or(Ok(()), |met| lock_slow(m, me, met)),
        }
    }

    #[inline(always)]
    fn unlock<M: Machine>(m: &M, me: &Handle<'_, M::Memory>) {
        match &me.only {
            Some(pair) => pair.leave(m),
            None => leave_all(m, me),
        }
    }
}

// SAFETY: Any two processes share a pair lock, and each holds it while inside.
unsafe impl Trusted for Nested {
    /// Each further one doubles how often a waiter is passed.
    const MOST_PUBLIC: usize = 8;

    #[inline(always)]
    fn try_lock<M: Machine>(m: &M, pairs: &Handle<'_, M::Memory>) -> bool {
        // Look before writing, for the reason given in `Pair::try_enter`.
        if !pairs.iter().all(|pair| pair.peer_is_outside(m)) {
            return false;
        }
        let entered = try_fast_path(m, pairs).is_none();
        if !entered {
            leave_all(m, pairs);
        }
        entered
    }
}

/// Announces in every pair, and returns the first whose rival is not outside.
#[inline(always)]
fn try_fast_path<M: Machine>(m: &M, pairs: &[Pair<'_, M::Memory>]) -> Option<usize> {
    for pair in pairs {
        pair.announce(m);
    }
    // Pairs with the fence after each rival's `announce`: at least one of the two sees the other.
    m.fence();
    pairs.iter().position(|pair| !pair.peer_is_outside(m))
}

/// The slow path, after a rival was found in pair `met`. The pairs before it are held.
#[cold]
#[inline(never)]
fn lock_slow<M: Machine>(m: &M, pairs: &[Pair<'_, M::Memory>], met: usize) -> Result<(), M::Abort> {
    let Some((held, [contested, later @ ..])) = pairs.split_at_checked(met) else {
        return Ok(());
    };
    // To wait while announced in a later pair would break the rising order.
    leave_all(m, later);
    (contested.contest(m).inspect_err(|_| leave_all(m, held)))
        .and_then(|()| enter_rest(m, pairs, met + 1, |pair| pair.enter(m)))
        // The fast path lowered flags in pairs that this entry never came to, as will the next.
        .inspect_err(|_| later.iter().for_each(|pair| pair.let_pass(m)))
}
