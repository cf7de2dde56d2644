// SPDX-License-Identifier: GPL-2.0

//! A model checker that visits every state of a program written for the `Machine` trait.
//!
//! A process is a loop of *calls*. Each call is ordinary Rust that runs on a [`Stepper`] and returns
//! the name of the next, which is all that the process remembers between the two.
//!
//! ```
//! use finelock_check::explore::{Model, Options, Program, Stores};
//! use finelock_core::algorithms::prelude::*;
//!
//! #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
//! enum Call { Start, Saw(bool) }
//!
//! let memory = Model::default();
//! let flags = memory.cell_each("flag", 2, false).unwrap();
//! let mut program = Program::new(&memory);
//! for me in 0..2 {
//!     program.process(Call::Start, move |m, call| match call {
//!         Call::Start => {
//!             m.store(flags[me], true, Relaxed);
//!             Call::Saw(m.load(flags[1 - me], Relaxed))
//!         }
//!         Call::Saw(_) => m.halt(),
//!     });
//! }
//! program.invariant("one sees the other", |s| s.count(Call::Saw(false)) < 2);
//! program.leads_to("p0 ends", |_| true, |s| s.call(0) != Call::Start);
//!
//! program.check(Options::default()).unwrap();
//! println!("{}", program.check(Options::with(Stores::Tso)).unwrap_err());
//! ```

mod automaton;
mod buffers;
mod check;
mod demand;
mod fair;
mod foreign;
mod lookahead;
mod model;
mod moves;
mod narrate;
mod node;
mod options;
mod ordering;
mod paths;
mod picker;
mod program;
mod search;
mod stale;
mod state;
mod stepper;
mod steps;
mod walk;
mod word;

pub use check::Report;
pub use foreign::{Foreign, REPLACED};
pub use model::Model;
pub use options::{Options, Stores};
pub use paths::{paths, Body, Path};
pub use program::{Call, Program, View};
pub use stepper::{Aborted, Stepper};
