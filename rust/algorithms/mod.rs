// SPDX-License-Identifier: GPL-2.0

//! Mutual exclusion algorithms, one a file, each written once for every [`Machine`].
//!
//! Paths in this folder are relative, so it can be mounted anywhere in a crate.
//!
//! [`Machine`]: machine::Machine

mod algorithm;
pub mod machine;
pub mod pair;
pub mod two;
pub mod waiting;

pub use algorithm::{About, Algorithm, Class, Guarantee, Trusted, Visitor};

/// What an algorithm's file needs.
pub mod prelude {
    pub use super::machine::{
        at, BuildError, Cell, Home, Machine, Memory, Order::*, Padded, Update, NOBODY,
    };
    pub use super::{About, Algorithm, Class, Guarantee, Trusted};
}

macro_rules! table {
    ($($module:ident::$algorithm:ident => $visit:ident,)*) => {
        $(
            pub mod $module;
            pub use $module::$algorithm;
        )*

        /// Every algorithm, in the order that listings show.
        pub const ALL: &[About] = &[$($algorithm::ABOUT),*];

        /// Hands the algorithm called `name` to `visitor`.
        pub fn visit<V: Visitor>(name: &str, visitor: V) -> Option<V::Output> {
            $(if name == $algorithm::ABOUT.name {
                return Some(visitor.$visit::<$algorithm>());
            })*
            None
        }
    };
}

// A line here puts an algorithm in debugfs, the selftests, the checks and the benchmark.
table! {
    nested::Nested => visit_trusted,
    tree::Tree => visit_trusted,
    yang_anderson::YangAnderson => visit_trusted,
    triangle::Triangle => visit_trusted,
    fast::Fast => visit_trusted,
    biased::Biased => visit_trusted,
    nested_paper::NestedPaper => visit,
    nested_ayg::NestedAyg => visit,
    peterson::Peterson => visit,
    dekker::Dekker => visit,
    kessels::Kessels => visit,
    filter::Filter => visit,
    one_bit::OneBit => visit,
    lamport_fast::LamportFast => visit,
    lamport_delay::LamportDelay => visit,
    fischer::Fischer => visit,
    alternation::Alternation => visit,
    test_then_set::TestThenSet => visit,
    set_then_test::SetThenTest => visit,
    back_off::BackOff => visit,
    turn_only::TurnOnly => visit,
    none::NoLock => visit,
    cas::Cas => visit,
    ticket::Ticket => visit,
    mcs::Mcs => visit,
}
