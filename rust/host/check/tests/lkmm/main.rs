// SPDX-License-Identifier: GPL-2.0

//! The public locks under the Linux-kernel memory model, as herd7 judges them.

mod latch;
mod programs;
mod spinlock;

use finelock_check::client::{Client, Role::*};
use finelock_check::lkmm::{Herd, Outcome, Suite, Test};
use finelock_check::lock::Lock;
use finelock_check::mutant::Mutant;
use finelock_check::mutation::{Campaign, Trial};
use finelock_core::algorithms::{Biased, Fast};
use programs::{c_fast_path, quiet_visit, Life};
use std::path::Path;

type Named = (String, Suite);

fn judge(name: &str, tests: &[Test]) -> Outcome {
    let folder = name.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("litmus")
        .join(folder);
    Herd::find()
        .and_then(|herd| herd.judge(tests, &folder))
        .unwrap()
}

fn assert_never(suites: impl Iterator<Item = Named>) {
    for (name, suite) in suites {
        let Outcome {
            tests,
            possible,
            failure,
        } = judge(&name, &suite.tests(None));
        assert!(
            failure.is_none(),
            "{name}:\n{}",
            failure.unwrap_or_default()
        );
        assert!(possible > 0, "{name}: no test can run");
        println!(
            "{name}: Never in {tests} tests, for {} pairs of paths",
            suite.pairs().len()
        );
    }
}

fn of_each_lock(client: Client, too_large: &'static [&str]) -> impl Iterator<Item = Named> {
    let public =
        Lock::all().filter(|lock| lock.is_trusted && !too_large.contains(&lock.about.name));
    public.map(move |lock| {
        (
            format!("{}, {client}", lock.about.name),
            lock.litmus(&client),
        )
    })
}

fn of_a_home(rounds: usize) -> impl Iterator<Item = Named> {
    let suites = [
        ("the C fast path of biased", c_fast_path::<Biased>(rounds)),
        ("a visit to an idle home", quiet_visit(Life::Idles, rounds)),
        ("a home that answers", quiet_visit(Life::Answers, rounds)),
        ("a home under hotplug", quiet_visit(Life::Hotplug, rounds)),
    ];
    (suites.into_iter()).map(move |(name, suite)| (format!("{name}, rounds: {rounds}"), suite))
}

fn one_round() -> impl Iterator<Item = Named> {
    let of_fast = ("the C fast path of fast".into(), c_fast_path::<Fast>(1));
    of_each_lock(Client::of(&[LocksOrTries; 2]), &[])
        .chain(of_a_home(1))
        .chain([of_fast])
}

/// Here `nested` has a loop, a tree two levels, `biased` two visitors and `fast` no open fast path.
fn larger_locks() -> impl Iterator<Item = Named> {
    [[0, 2], [1, 2]]
        .into_iter()
        .flat_map(|users| of_each_lock(Client::sparse(3, &users, LocksOrTries), &[]))
}

fn coming_back() -> impl Iterator<Item = Named> {
    let clients = [[LocksOrTries, LocksOnce], [LocksOnce, LocksOrTries]];
    let clients = clients
        .into_iter()
        .map(|roles| Client::of(&roles).rounds(2));
    clients
        .flat_map(|client| of_each_lock(client, &["triangle", "fast"]))
        .chain(of_a_home(2))
}

#[test]
fn no_update_is_lost_and_nothing_races() {
    assert_never(one_round());
}

#[test]
#[ignore = "deep"]
fn nor_in_larger_locks() {
    assert_never(larger_locks());
}

#[test]
#[ignore = "deep"]
fn nor_when_one_process_comes_back() {
    assert_never(coming_back());
}

/// herd7 takes minutes over a test that costs more.
const MOST_COST: u64 = 40_000;

/// Whether herd7 says Sometimes without the ordering, in the suite where that is cheapest.
fn is_caught(mutant: Mutant, suites: &[Named]) -> bool {
    let witnesses = suites
        .iter()
        .filter_map(|(name, it)| Some((it.witness(mutant)?, name)));
    let Some((test, name)) = witnesses.min().filter(|(test, _)| test.cost <= MOST_COST) else {
        return false;
    };
    let failure = judge(&mutant.to_string(), &[test]).failure;
    println!("{mutant}: in {name}");
    failure.is_some_and(|said| said.contains(" Sometimes ") || said.contains(" Always "))
}

fn campaign(suites: &[Named], covers: fn(&str) -> bool) -> Campaign<'_> {
    let mutants = suites.iter().flat_map(|(_, suite)| suite.mutants());
    // Other tests judge the suites with no mutant.
    let fails = |mutant: Option<_>| mutant.is_some_and(|it| is_caught(it, suites));
    let trials = vec![Trial::new("herd7", mutants.collect(), fails)];
    Campaign { trials, covers }
}

#[test]
fn the_fast_path_breaks_without_any_of_its_orderings() {
    const FILES: [&str; 3] = ["fast_path.rs", "biased.rs", "remote.rs"];
    let suites = Vec::from_iter(one_round());
    let campaign = campaign(&suites, |file| FILES.iter().any(|it| file.ends_with(it)));
    // The second fence of `fence_remotely` is excused.
    let survivors = campaign.survivors(|it| !it.is_excused());
    assert_eq!((campaign.mutants().len(), survivors), (16, vec![]));
}

#[test]
fn a_broken_lock_is_caught() {
    let lock = Lock::named("test-then-set").unwrap();
    let outcome = judge("broken", &lock.litmus(&Client::new(2)).tests(None));
    assert!(outcome.failure.unwrap().contains("Flag data-race"));
}

#[test]
#[ignore = "deep"]
fn each_ordering_gives_sometimes_when_removed() {
    let suites = Vec::from_iter(one_round().chain(larger_locks()).chain(coming_back()));
    let survivors = campaign(&suites, |_| true).survivors(|_| true).into_iter();
    let place = |it: Mutant| {
        let file = it.site.file().rsplit('/').next().unwrap();
        format!("{file}: {}", it.code())
    };
    let excused = [
        // These order two visitors, and the tests have one. The explorer needs the release under
        // `-m weak`, and the acquire pairs with it.
        "per_cpu.rs: m.wait_for(&self.serving, Acquire, |serving| serving == ticket)?;",
        "per_cpu.rs: m.store(&self.serving, next, Release);",
        // The explorer needs these five under `-m weak`. For three, the litmus test that should
        // show it is too large for herd7.
        "triangle.rs: m.store(me.my_b, false, Release);",
        "triangle.rs: m.retry(|| Ok(!m.load(b, Acquire) || lost()))?;",
        "yang_anderson.rs: m.fence();",
        "yang_anderson.rs: m.fence();",
        "yang_anderson.rs: m.wait_for(level.my_p, Acquire, |p| p == FREE)?;",
        // A visitor's next step is a fence too. It keeps the promise of `Machine::remote_fence`.
        "remote.rs: m.fence();",
    ];
    assert_eq!(Vec::from_iter(survivors.map(place)), excused);
}
