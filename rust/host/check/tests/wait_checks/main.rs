// SPDX-License-Identifier: GPL-2.0

//! The checks of `algorithms/waiting/`. With `--nocapture` each prints the states that it visited.

mod aborts;
mod asleep;
mod conditions;
mod costs;
mod figure_2;
mod on_top;
mod parts;
