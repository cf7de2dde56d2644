// SPDX-License-Identifier: GPL-2.0

//! Mutual exclusion algorithms, one a file, each written once for every [`Machine`].
//!
//! Paths in this folder are relative, so it can be mounted anywhere in a crate.
//!
//! [`Machine`]: machine::Machine

include!("public.rs");

pub mod baselines;
pub mod classic;
pub mod flawed;

pub use classic::two;

/// Code to run on an algorithm that is chosen by name; see [`visit`].
pub trait Visitor: Sized {
    /// What the visit returns.
    type Output;

    /// Runs on `A`.
    fn visit<A: Algorithm>(self) -> Self::Output;

    /// Runs in place of `visit` when `A` is [`Trusted`].
    fn visit_trusted<A: Trusted>(self) -> Self::Output {
        self.visit::<A>()
    }
}

macro_rules! table {
    ($($public:ident),*; $($family:ident::$module:ident::$algorithm:ident,)*) => {
        $(pub use $family::$module::{self, $algorithm};)*

        /// Every algorithm, in the order that listings show.
        pub const ALL: &[About] = &[$($public::ABOUT,)* $($algorithm::ABOUT),*];

        /// Hands the algorithm called `name` to `visitor`.
        pub fn visit<V: Visitor>(name: &str, visitor: V) -> Option<V::Output> {
            $(if name == $public::ABOUT.name {
                return Some(visitor.visit_trusted::<$public>());
            })*
            $(if name == $algorithm::ABOUT.name {
                return Some(visitor.visit::<$algorithm>());
            })*
            None
        }
    };
}

// A line here puts an algorithm in debugfs, the selftests, the checks and the sweeps.
table! {
    Nested, Tree, YangAnderson, Triangle, Fast, Biased;
    classic::nested_paper::NestedPaper,
    classic::nested_ayg::NestedAyg,
    classic::peterson::Peterson,
    classic::dekker::Dekker,
    classic::kessels::Kessels,
    classic::filter::Filter,
    classic::bakery::Bakery,
    classic::elevator::Elevator,
    classic::one_bit::OneBit,
    classic::lamport_fast::LamportFast,
    classic::lamport_delay::LamportDelay,
    classic::fischer::Fischer,
    flawed::alternation::Alternation,
    flawed::test_then_set::TestThenSet,
    flawed::set_then_test::SetThenTest,
    flawed::back_off::BackOff,
    flawed::turn_only::TurnOnly,
    flawed::none::NoLock,
    baselines::cas::Cas,
    baselines::ticket::Ticket,
    baselines::mcs::Mcs,
    baselines::clh::Clh,
}
