// SPDX-License-Identifier: GPL-2.0

//! Mutual exclusion algorithms, one a file, each written once for every [`Machine`].
//!
//! Paths in this folder are relative, so it can be mounted anywhere in a crate.
//!
//! [`Machine`]: machine::Machine

mod algorithm;
pub mod baselines;
pub mod classic;
pub mod flawed;
pub mod locks;
pub mod machine;
pub mod waiting;

pub use algorithm::{About, Algorithm, Class, Guarantee, Trusted, Visitor};
pub use {classic::two, locks::door, locks::pair};

/// What an algorithm's file needs.
pub mod prelude {
    pub use super::machine::{
        at, BuildError, Cell, Machine, Memory, Order::*, Padded, Placement, Update, NOBODY,
    };
    pub use super::{About, Algorithm, Class, Guarantee, Trusted};
}

macro_rules! table {
    ($($family:ident::$module:ident::$algorithm:ident => $visit:ident,)*) => {
        $(pub use $family::$module::{self, $algorithm};)*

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
    locks::nested::Nested => visit_trusted,
    locks::tree::Tree => visit_trusted,
    locks::yang_anderson::YangAnderson => visit_trusted,
    locks::triangle::Triangle => visit_trusted,
    locks::fast::Fast => visit_trusted,
    locks::biased::Biased => visit_trusted,
    classic::nested_paper::NestedPaper => visit,
    classic::nested_ayg::NestedAyg => visit,
    classic::peterson::Peterson => visit,
    classic::dekker::Dekker => visit,
    classic::kessels::Kessels => visit,
    classic::filter::Filter => visit,
    classic::bakery::Bakery => visit,
    classic::elevator::Elevator => visit,
    classic::one_bit::OneBit => visit,
    classic::lamport_fast::LamportFast => visit,
    classic::lamport_delay::LamportDelay => visit,
    classic::fischer::Fischer => visit,
    flawed::alternation::Alternation => visit,
    flawed::test_then_set::TestThenSet => visit,
    flawed::set_then_test::SetThenTest => visit,
    flawed::back_off::BackOff => visit,
    flawed::turn_only::TurnOnly => visit,
    flawed::none::NoLock => visit,
    baselines::cas::Cas => visit,
    baselines::ticket::Ticket => visit,
    baselines::mcs::Mcs => visit,
    baselines::clh::Clh => visit,
}
