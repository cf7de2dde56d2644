// SPDX-License-Identifier: GPL-2.0

//! The searches that make up the check of one lock, and its verdict.

use crate::ageing::age;
use crate::kernel::{Folder, Kernel, Lock};
use crate::narrator::Narrator;
use crate::program::{Caveats, Role, Threads, WITHIN_BOUNDS};
use crate::sharing::Sharing;
use finelock_check::explore::{Options, Stores};
use finelock_check::trace::{Failure, Flaw};
use std::cell::RefCell;

/// Bounds in states, and not in time, so that a check gives the same on every machine.
const MOST_STATES: usize = 1_500_000;
const MOST_AGED_STATES: usize = 100_000;
const RANDOM_SCHEDULES: u64 = 2000;

const MISSING_ORDER: &str = "Nothing orders the last step after the visit to the data before it: a release or an acquire is missing.";

const fn writer(entries: u8) -> Role {
    Role {
        reads: false,
        entries,
    }
}

const fn reader(entries: u8) -> Role {
    Role {
        reads: true,
        entries,
    }
}

/// The smaller of each come first, as their traces are shorter.
const ALONE: &[&[Role]] = &[&[writer(3)]];
const PAIRS: &[&[Role]] = &[&[writer(2), writer(2)], &[writer(2), reader(2)]];
const LONGER_PAIRS: &[&[Role]] = &[&[writer(3), writer(3)]];
const TRIPLES: &[&[Role]] = &[
    &[writer(1), writer(1), writer(1)],
    &[writer(1), writer(1), reader(1)],
    &[writer(1), reader(1), reader(1)],
];
const LONGER_TRIPLES: &[&[Role]] = &[&[writer(2), writer(2), writer(2)]];
const SAMPLED: &[&[Role]] = &[
    &[writer(4), writer(4), writer(4)],
    &[writer(4), reader(4), reader(4)],
];

pub enum Verdict {
    Holds,
    /// Nothing was found, but a search gave up at its bound.
    Partial(String),
    /// The property that does not hold.
    Fails(String),
    /// What the checker could not follow.
    None(String),
}

/// Checks `lock`. Returns the verdict, and the text that says what it rests on.
pub fn check<'f>(folder: &'f Folder<'f>, lock: &Lock) -> (Verdict, String) {
    folder.image.forget_coverage();
    let mut check = Check {
        narrator: Narrator {
            folder,
            lock_size: lock.size,
        },
        lock,
        sharing: RefCell::default(),
        caveats: RefCell::default(),
        text: String::new(),
        cut_short: None,
    };
    let ending = check.all();
    let (caveats, mut text) = (check.caveats.take(), check.text);
    let list = |items: std::collections::BTreeSet<_>, joint| Vec::from_iter(items).join(joint);
    if !caveats.assembly.is_empty() {
        let lines = list(caveats.assembly, ", ");
        text += &format!(
            "  Inline assembly or a compiler's atomic, ordered as on x86-64 only: {lines}\n"
        );
    }
    let verdict = match (ending, check.cut_short) {
        (Err(verdict), _) => verdict,
        _ if !caveats.unseen.is_empty() => Verdict::None(list(caveats.unseen, "; ")),
        (Ok(()), Some(search)) => Verdict::Partial(format!(
            "there are too many states with {search}, so a deadlock would be missed"
        )),
        (Ok(()), None) => Verdict::Holds,
    };
    (verdict, text)
}

struct Check<'a, 'f> {
    narrator: Narrator<'f>,
    lock: &'a Lock,
    sharing: RefCell<Sharing>,
    caveats: RefCell<Caveats>,
    text: String,
    /// The first search that gave up.
    cut_short: Option<String>,
}

/// How much of a program is explored.
#[derive(Clone, Copy)]
enum Extent {
    States(usize),
    Schedules,
}

impl<'f> Check<'_, 'f> {
    fn all(&mut self) -> Result<(), Verdict> {
        if self.lock.max_threads == 1 {
            let kernel = self.new_lock(1)?;
            return self.search_each(&kernel, ALONE, Extent::States(MOST_STATES));
        }
        let mut two = self.new_lock(2)?;
        self.search_each(&two, PAIRS, Extent::States(MOST_STATES))?;
        if self.cut_short.is_none() {
            self.search_each(&two, LONGER_PAIRS, Extent::States(MOST_STATES))?;
        }
        self.search_aged(&mut two)?;
        if self.lock.max_threads != 2 {
            let three = self.new_lock(3)?;
            self.search_each(&three, TRIPLES, Extent::States(MOST_STATES))?;
            if self.cut_short.is_none() {
                // Many a sound lock has too many states here, and is no less checked for that.
                self.search_each(&three, LONGER_TRIPLES, Extent::States(MOST_STATES))?;
                self.cut_short = None;
            }
            self.search_each(&three, SAMPLED, Extent::Schedules)?;
        }
        Ok(())
    }

    fn new_lock(&mut self, threads: usize) -> Result<Kernel<'f>, Verdict> {
        self.sharing.take();
        let mut kernel = Kernel::boot(self.narrator.folder, threads).map_err(Verdict::None)?;
        kernel.init(self.lock).map_err(Verdict::None)?;
        Ok(kernel)
    }

    fn fitting(
        &self,
        clients: &'static [&'static [Role]],
    ) -> impl Iterator<Item = &'static [Role]> {
        let has_readers = self.lock.has_readers;
        let clients = clients.iter().copied();
        clients.filter(move |roles| has_readers || roles.iter().all(|it| !it.reads))
    }

    fn search_each(
        &mut self,
        kernel: &Kernel<'f>,
        clients: &'static [&'static [Role]],
        extent: Extent,
    ) -> Result<(), Verdict> {
        for roles in self.fitting(clients) {
            let name = describe(roles);
            let covered = match (self.search(kernel, roles, extent, &name)?, extent) {
                (Some(states), Extent::States(_)) => format!("all {states} states"),
                (Some(_), Extent::Schedules) => format!("{RANDOM_SCHEDULES} random schedules"),
                (None, _) => "too many states; only the nearest, and not for deadlock".into(),
            };
            self.text += &format!("  {name}: {covered}\n");
        }
        Ok(())
    }

    fn search_aged(&mut self, kernel: &mut Kernel<'f>) -> Result<(), Verdict> {
        let (mut starts, mut whole) = (0, 0);
        // A search may give up here, as the same one from a new lock has already been judged.
        let cut_short = self.cut_short.clone();
        let entries = age(kernel, self.lock.has_readers, |kernel, entries| {
            let mut is_whole = true;
            for roles in self.fitting(PAIRS) {
                let name = format!("{}, after {entries} earlier entries", describe(roles));
                is_whole &= self
                    .search(kernel, roles, Extent::States(MOST_AGED_STATES), &name)?
                    .is_some();
            }
            (starts, whole) = (starts + 1, whole + usize::from(is_whole));
            Ok(())
        })?;
        self.cut_short = cut_short;
        self.text += &format!("  2 threads, 2 entries each, from {starts} points in a run of {entries} entries: all states from {whole}\n");
        Ok(())
    }

    /// Returns how many states it visited, unless it gave up.
    fn search(
        &mut self,
        kernel: &Kernel<'f>,
        roles: &[Role],
        extent: Extent,
        name: &str,
    ) -> Result<Option<usize>, Verdict> {
        match self.explore(kernel, roles, extent) {
            Ok(states) => Ok(Some(states)),
            Err(failure) if failure.flaw == Flaw::TooLarge || failure.property == WITHIN_BOUNDS => {
                self.cut_short.get_or_insert(name.into());
                Ok(None)
            }
            Err(failure) => {
                self.text = format!("{name}\n{failure}");
                Err(Verdict::Fails(format!(
                    "it is false that {}",
                    failure.property
                )))
            }
        }
    }

    fn explore(
        &self,
        kernel: &Kernel<'f>,
        roles: &[Role],
        extent: Extent,
    ) -> Result<usize, Failure> {
        // Two inside at once is plainer to read than the race that comes before it.
        let mut races = true;
        let mut race = None;
        loop {
            let unseen = self.caveats.borrow().unseen.len();
            let options = Options {
                races,
                // A thread that cannot be followed stands still, and others may wait for it.
                progress: unseen == 0 && races,
                livelock: self.lock.is_fair,
                kernel_releases: true,
                ..Options::with(Stores::Pso)
            };
            let threads = Threads::new(kernel, &self.narrator, &self.sharing, &self.caveats, roles);
            let result = match extent {
                Extent::States(most_states) => threads.program().check(Options {
                    most_states,
                    ..options
                }),
                Extent::Schedules => threads.program().sample(options, 0..RANDOM_SCHEDULES),
            };
            if self.sharing.borrow().is_stale
                || unseen == 0 && !self.caveats.borrow().unseen.is_empty()
            {
                continue;
            }
            match (result, race) {
                (Err(failure), None) if failure.flaw == Flaw::Race => {
                    (races, race) = (false, Some(failure))
                }
                (Err(failure), _)
                    if failure.flaw == Flaw::Invariant && failure.property != WITHIN_BOUNDS =>
                {
                    return Err(failure)
                }
                (_, Some(mut race)) => {
                    race.ending.push(MISSING_ORDER.into());
                    return Err(race);
                }
                (result, None) => return result.map(|report| report.states),
            }
        }
    }
}

fn describe(roles: &[Role]) -> String {
    let counted = |count: usize, one: &str, many: &str| {
        format!("{count} {}", if count == 1 { one } else { many })
    };
    let readers = roles.iter().filter(|it| it.reads).count();
    let threads = match readers {
        0 => counted(roles.len(), "thread", "threads"),
        _ => {
            counted(roles.len() - readers, "writer", "writers")
                + " and "
                + &counted(readers, "reader", "readers")
        }
    };
    format!(
        "{threads}, {} each",
        counted(roles[0].entries.into(), "entry", "entries")
    )
}
