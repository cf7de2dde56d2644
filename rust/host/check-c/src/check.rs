// SPDX-License-Identifier: GPL-2.0

//! The searches that make up the check of one lock, the smallest first, as their traces are shorter.

use crate::ageing::{age, Pace};
use crate::client::{Client, Purpose};
use crate::coverage::unreached_lines;
use crate::kernel::{Folder, Kernel, Lock};
use crate::memory::MOST_CPUS;
use crate::search::{Ending, Searcher, RANDOM_SCHEDULES};
use crate::verdict::Verdict;
use finelock_check::explore::Stores;
use finelock_check::trace::{Failure, Flaw};

/// Bounds in states, and not in time, so that a check gives the same on every machine. A search
/// may take a share of what the earlier ones have left.
const ALL_STATES: usize = 5_500_000;
/// A state with reordering counts as this many, for the time that it takes.
const WEAK_COST: usize = 2;
const FEWEST_STATES: usize = 20_000;

/// Threads, and the entries of each.
const LARGE: [(usize, u8); 3] = [(2, 3), (4, 1), (3, 2)];

/// Checks `lock`. Returns the verdict, and the text that says what it rests on.
pub fn check<'f>(folder: &'f Folder<'f>, lock: &Lock) -> (Verdict, String) {
    folder.image.forget_coverage();
    let mut check = Check {
        folder,
        searcher: Searcher::new(lock),
        states_left: ALL_STATES,
        reordering: 1.0,
        text: String::new(),
        stopped: Vec::new(),
    };
    if let Err(verdict) = check.all() {
        return (verdict, check.text);
    }
    let (findings, mut text) = (check.searcher.findings.take(), check.text);
    if !findings.unseen.is_empty() {
        return (
            Verdict::None(Vec::from_iter(findings.unseen).join("; ")),
            text,
        );
    }
    if !findings.assembly.is_empty() {
        let lines = Vec::from_iter(findings.assembly).join(", ");
        text += &format!("  Inline assembly, ordered as on x86-64 only: {lines}\n");
    }
    let mut gaps = Vec::new();
    let lines = unreached_lines(folder);
    if !lines.is_empty() {
        text += &format!("  No search reached {lines}\n");
        gaps.push(format!("no search reached {lines}"));
    }
    match &check.stopped[..] {
        [] => {}
        [only] => gaps.push(format!("the search of {only}, gave up")),
        [first, rest @ ..] => gaps.push(format!(
            "the search of {first}, gave up, and so did {} more",
            rest.len()
        )),
    }
    match gaps.is_empty() {
        true => (Verdict::Holds, text),
        false => (Verdict::Partial(gaps.join("; ")), text),
    }
}

struct Check<'l, 'f> {
    folder: &'f Folder<'f>,
    searcher: Searcher<'l>,
    states_left: usize,
    /// By how much reordering has multiplied the states of the small searches, at most.
    reordering: f64,
    text: String,
    /// The searches that gave up.
    stopped: Vec<String>,
}

impl<'f> Check<'_, 'f> {
    fn all(&mut self) -> Result<(), Verdict> {
        let lock = self.searcher.lock;
        let most = match lock.max_threads as usize {
            0 => MOST_CPUS,
            most => most.min(MOST_CPUS),
        };
        if most == 1 {
            let kernel = self.new_lock(1)?;
            return self
                .report(&kernel, &Client::new(1, 0, 3), Stores::Weak)
                .map(drop);
        }
        for threads in 2..=most.min(3) {
            let kernel = self.new_lock(threads)?;
            for client in self.clients(threads, if threads == 2 { 2 } else { 1 }) {
                // This is also the quick way to find the shared variables.
                let in_order =
                    self.search_within(&kernel, &client, Stores::Sc, self.states_left / 10);
                let states = self.report(&kernel, &client, Stores::Weak)?;
                let ratio = match (states, in_order) {
                    (Some(states), Ending::Whole(fewer)) => states as f64 / fewer as f64,
                    _ => f64::INFINITY,
                };
                self.reordering = self.reordering.max(ratio);
                if self.searcher.findings.borrow().gives_up {
                    self.report(&kernel, &client.with(Purpose::Recovery), Stores::Sc)?;
                }
            }
        }
        for pace in [Pace::Apart, Pace::Convoy] {
            self.search_aged(pace)?;
        }
        for threads in (2..=most.min(3)).filter(|_| lock.is_fair) {
            self.search_for_starvation(threads)?;
        }
        self.search_large(most)?;
        let kernel = self.new_lock(most)?;
        for client in self.clients(most, 3) {
            self.report(&kernel, &client.with(Purpose::Sampling), Stores::Weak)?;
        }
        Ok(())
    }

    fn new_lock(&mut self, threads: usize) -> Result<Kernel<'f>, Verdict> {
        self.searcher.forget_sharing();
        let mut kernel = Kernel::boot(self.folder, threads).map_err(Verdict::None)?;
        kernel.init(self.searcher.lock).map_err(Verdict::None)?;
        Ok(kernel)
    }

    /// Each mix of readers and writers that has a writer.
    fn clients(&self, threads: usize, entries: u8) -> impl Iterator<Item = Client> {
        let mixes = if self.searcher.lock.has_readers {
            threads
        } else {
            1
        };
        (0..mixes).map(move |readers| Client::new(threads - readers, readers, entries))
    }

    /// Without reordering these have far fewer states, so all are first searched so.
    fn search_large(&mut self, most_threads: usize) -> Result<(), Verdict> {
        let mut searched = Vec::new();
        for (threads, entries) in LARGE.into_iter().filter(|it| it.0 <= most_threads) {
            // Three threads with two entries have a few times the states of four with one.
            let largest = searched.iter().map(|(_, states)| *states).max();
            if threads == 3
                && largest.is_some_and(|states: usize| 4 * states > self.states_left / 3)
            {
                break;
            }
            let kernel = self.new_lock(threads)?;
            for client in self.clients(threads, entries) {
                let ending = self.search_within(&kernel, &client, Stores::Sc, self.states_left / 2);
                let states = self.judge(&format!("{client}, without reordering"), ending)?;
                searched.extend(states.map(|states| (client, states)));
            }
        }
        for (client, states) in searched {
            // Reordering multiplies the states by more, the more threads and entries there are.
            if states as f64 * self.reordering.powf(1.5) * 2.0
                < (self.states_left / 3 / WEAK_COST) as f64
            {
                let kernel = self.new_lock(client.readers.len())?;
                if self.report(&kernel, &client, Stores::Weak)?.is_some() {
                    continue;
                }
            }
            self.covered(&client, Stores::Sc, states);
        }
        Ok(())
    }

    /// Writers may race for a lock that has readers, as they do in most that are called fair.
    fn search_for_starvation(&mut self, threads: usize) -> Result<(), Verdict> {
        let kernel = &self.new_lock(threads)?;
        let (mut states, mut loses_races) = (Some(0), false);
        for client in self.clients(threads, 1) {
            for victim in 0..threads {
                let with = |is_lucky| {
                    client
                        .clone()
                        .with(Purpose::Starvation { victim, is_lucky })
                };
                let has_rival_writer = (0..threads).any(|p| p != victim && !client.readers[p]);
                let mut ending = self.search(kernel, &with(false), Stores::Sc);
                if matches!(&ending, Ending::Fault(it) if it.flaw == Flaw::Cycle)
                    && self.searcher.lock.has_readers
                    && has_rival_writer
                {
                    loses_races = true;
                    ending = self.search(kernel, &with(true), Stores::Sc);
                }
                let more = self.judge(&with(false).to_string(), ending)?;
                states = states.zip(more).map(|(states, more)| states + more);
            }
        }
        if let Some(states) = states {
            self.text += &format!("  {threads} threads, who come back for as long as one waits: all {states} states, without reordering\n");
        }
        if loses_races {
            self.text += "    A waiter can lose every race with a writer, though one that is quick enough enters.\n";
        }
        Ok(())
    }

    fn search_aged(&mut self, pace: Pace) -> Result<(), Verdict> {
        let was_stopped = self.stopped.len();
        let (mut kernel, mut starts) = (self.new_lock(2)?, 0);
        let unit = if pace == Pace::Apart {
            "earlier entries"
        } else {
            "hand-overs in a row"
        };
        let entries = age(
            &mut kernel,
            pace,
            self.searcher.lock.has_readers,
            |kernel, entries, holder| {
                for client in self.clients(2, 2) {
                    let name = format!("{client}, after {entries} {unit}");
                    let client = Client {
                        holder: holder.clone(),
                        ..client
                    };
                    let ending =
                        self.search_within(kernel, &client, Stores::Weak, self.states_left / 30);
                    self.judge(&name, ending)?;
                }
                starts += 1;
                Ok(())
            },
        )?;
        if self.stopped.len() == was_stopped && starts > 0 {
            let points = if starts == 1 { "point" } else { "points" };
            self.text += &format!("  2 threads, 2 entries each, after up to {entries} {unit}: all states from {starts} {points}\n");
        }
        Ok(())
    }

    /// Searches, and says what that has covered.
    fn report(
        &mut self,
        kernel: &Kernel<'f>,
        client: &Client,
        stores: Stores,
    ) -> Result<Option<usize>, Verdict> {
        let ending = self.search(kernel, client, stores);
        let states = self.judge(&client.to_string(), ending)?;
        Ok(states.inspect(|&states| self.covered(client, stores, states)))
    }

    fn covered(&mut self, client: &Client, stores: Stores, states: usize) {
        self.text += &match (client.purpose, stores) {
            (Purpose::Sampling, _) => format!("  {client}: {RANDOM_SCHEDULES} random schedules\n"),
            (_, Stores::Sc) => format!("  {client}: all {states} states, without reordering\n"),
            _ => format!("  {client}: all {states} states\n"),
        };
    }

    fn search(&mut self, kernel: &Kernel<'f>, client: &Client, stores: Stores) -> Ending {
        self.search_within(kernel, client, stores, self.states_left / 3)
    }

    fn search_within(
        &mut self,
        kernel: &Kernel<'f>,
        client: &Client,
        stores: Stores,
        most: usize,
    ) -> Ending {
        let cost = if stores == Stores::Weak { WEAK_COST } else { 1 };
        let most = (most / cost).max(FEWEST_STATES);
        let ending = self.searcher.search(kernel, client, stores, most);
        self.states_left = self.states_left.saturating_sub(match ending {
            _ if client.purpose == Purpose::Sampling => 0,
            Ending::Whole(states) => cost * states,
            Ending::Stopped(_) => cost * most,
            Ending::Fault(_) => 0,
        });
        ending
    }

    /// Returns how many states the search called `name` has visited, unless it gave up.
    fn judge(&mut self, name: &str, ending: Ending) -> Result<Option<usize>, Verdict> {
        match ending {
            Ending::Whole(states) => return Ok(Some(states)),
            Ending::Stopped(bound) => self.text += &format!("  {name}: {bound}\n"),
            Ending::Fault(failure) => return Err(self.fail(name, &failure)),
        }
        self.stopped.push(name.into());
        Ok(None)
    }

    fn fail(&mut self, name: &str, failure: &Failure) -> Verdict {
        self.text = format!("{name}\n{failure}");
        Verdict::Fails(format!("it is false that {}", failure.property))
    }
}
