// SPDX-License-Identifier: GPL-2.0

// What the public locks need of this folder. `api.rs` gives a dependent module only this, and
// `mod.rs` includes it.

mod algorithm;
pub mod locks;
pub mod machine;
pub mod waiting;

pub use algorithm::{About, Algorithm, Class, Guarantee, Trusted};
pub use locks::biased::{self, Biased};
pub use locks::fast::{self, Fast};
pub use locks::nested::{self, Nested};
pub use locks::tree::{self, Tree};
pub use locks::triangle::{self, Triangle};
pub use locks::yang_anderson::{self, YangAnderson};
pub use locks::{fast_path, pair};

/// What an algorithm's file needs.
pub mod prelude {
    pub use super::machine::{
        at, BuildError, Cell, Machine, Memory, Order::*, Padded, Placement, Update, NOBODY,
    };
    pub use super::{About, Algorithm, Class, Guarantee, Trusted};
}
