// SPDX-License-Identifier: GPL-2.0

//! One pair of paths, as the C that herd7 reads.
//!
//! The code is straight, and a filter holds each read to what the path found. So no ordering comes
//! from a branch or a dependency, which a compiler might remove.

use super::guess::Cells;
use crate::explore::Path;
use crate::step::{acquires, line_of, releases, Action};
use std::collections::BTreeSet;

/// One litmus test.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Test {
    /// About how many runs herd7 has to try.
    pub cost: u64,
    /// All of it but the first line.
    pub text: String,
}

/// An empty read-side section orders what is around it towards a grace period, and otherwise only
/// holds the compiler back. That is just what a light fence does towards a remote one.
const LIGHT_FENCE: &str = "rcu_read_lock(); rcu_read_unlock();";
const REMOTE_FENCE: &str = "synchronize_rcu();";

/// All of a test but its first line. It asks whether an increment of the data can be lost.
pub(super) fn text(cells: &Cells, pair: &[Path; 2]) -> String {
    let name = |cell: u16| {
        let words = cells[usize::from(cell)]
            .0
            .split(|c: char| !c.is_ascii_alphanumeric());
        words
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("_")
    };
    let steps = pair.iter().flatten();
    let used: BTreeSet<_> = steps.filter_map(|(step, _)| step.action.cell()).collect();
    let first_value =
        |&cell: &u16| format!("{} = {}; ", name(cell), cells[usize::from(cell)].1 as i32);
    let parameters: String = used
        .iter()
        .map(|&cell| format!(", int *{}", name(cell)))
        .collect();

    let mut text = format!(
        "{{ {}}}\n",
        used.iter().map(first_value).collect::<String>()
    );
    let (mut conditions, mut entries) = (Vec::new(), 0);
    for (process, path) in pair.iter().enumerate() {
        text += &format!("\nP{process}(int *data{parameters})\n{{\n");
        for (nth, &(step, found)) in path.iter().enumerate() {
            let statement = match step.action {
                Action::Load(cell, order) | Action::Wait(cell, order) => {
                    conditions.push(format!("{process}:r{nth}={}", found as i32));
                    match acquires(order) {
                        true => format!("int r{nth} = smp_load_acquire({});", name(cell)),
                        false => format!("int r{nth} = READ_ONCE(*{});", name(cell)),
                    }
                }
                Action::Store(cell, value, order) => match releases(order) {
                    true => format!("smp_store_release({}, {});", name(cell), value as i32),
                    false => format!("WRITE_ONCE(*{}, {});", name(cell), value as i32),
                },
                Action::Fence => "smp_mb();".into(),
                Action::LightFence => LIGHT_FENCE.into(),
                Action::RemoteFence(_) => REMOTE_FENCE.into(),
                Action::Touch => {
                    entries += 1;
                    "*data = *data + 1;".into()
                }
                _ => continue,
            };
            text += &format!("\t{statement} // {}\n", line_of(step.site));
        }
        text += "}\n";
    }
    if !conditions.is_empty() {
        text += &format!("\nfilter ({})", conditions.join(" /\\ "));
    }
    text + &format!("\nexists (~data={entries})\n")
}
