// SPDX-License-Identifier: GPL-2.0

//! A failed check, told step by step.

use std::fmt;

pub(crate) const NO_RACE: &str = "each write of the protected data happens before the next";

/// How a check failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// An invariant or a requirement is false.
    Invariant,
    /// Nothing orders two writes of the protected data.
    Race,
    /// What should come never does, and no process is bound to move.
    Stuck,
    /// What should come never does, though processes keep moving.
    Cycle,
    /// The search gave up at a limit, and shows nothing either way.
    TooLarge,
}

/// One line of a trace.
#[derive(Clone, Debug)]
pub struct Event {
    /// Who did it; nobody, for the clock.
    pub process: Option<usize>,
    /// What happened.
    pub text: String,
    /// The line that did it, such as `pair.rs:12`.
    pub line: Option<String>,
}

/// A counterexample.
#[derive(Clone)]
pub struct Failure {
    /// Its kind.
    pub flaw: Flaw,
    /// The name of the property that does not hold.
    pub property: String,
    /// The steps from the initial state.
    pub steps: Vec<Event>,
    /// The steps that then repeat for ever, if any.
    pub cycle: Vec<Event>,
    /// Where each process is after `steps`.
    pub ending: Vec<String>,
}

impl Failure {
    pub(crate) fn new(flaw: Flaw, property: impl Into<String>) -> Self {
        Self {
            flaw,
            property: property.into(),
            steps: Vec::new(),
            cycle: Vec::new(),
            ending: Vec::new(),
        }
    }

    /// `Ok` if it is a real counterexample, and `Err` if the search only gave up.
    pub fn conclusive(self) -> Result<Self, Self> {
        match self.flaw {
            Flaw::TooLarge => Err(self),
            _ => Ok(self),
        }
    }
}

/// How far each process's column is from the last.
const INDENT: usize = 12;

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.flaw == Flaw::TooLarge {
            return writeln!(f, "No verdict: {}.", self.property);
        }
        writeln!(f, "Does not hold: {}.", self.property)?;

        let events = || self.steps.iter().chain(&self.cycle);
        let column = |event: &Event| match event.process {
            Some(p) => format!("{:1$}p{p} {2}", "", p * INDENT, event.text),
            None => format!("-- {} --", event.text),
        };
        let width = events().map(|event| column(event).len()).max().unwrap_or(0);
        for (index, event) in events().enumerate() {
            if index == self.steps.len() {
                writeln!(f, "and then, again and again:")?;
            }
            write!(f, "{:4}  ", index + 1)?;
            match &event.line {
                Some(line) => writeln!(f, "{:width$}  {line}", column(event))?,
                None => writeln!(f, "{}", column(event))?,
            }
        }
        self.ending.iter().try_for_each(|at| writeln!(f, "{at}"))
    }
}

/// As `Display`, so that `unwrap` prints the trace.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Failure {}
