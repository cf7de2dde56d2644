// SPDX-License-Identifier: GPL-2.0

//! The user's lines that an operation could come to, and that no search did.
//!
//! They are found from the instructions that were searched, by following each jump and call. So
//! `init`, `exit` and the folder's other locks do not count. Nor does what leads straight to a
//! `BUG()` or a `WARN()`, since not to reach that is the point.
//!
//! What a lock does at a counter's limit may have no line of its own, so such a branch is named too.

use crate::image::Image;
use crate::kernel::Folder;
use crate::source::Line;
use hashbrown::HashSet;
use iced_x86::FlowControl;
use std::collections::BTreeSet;

/// Such as `core.c:12-14, a limit at core.c:30`, or nothing.
pub fn unreached_lines(folder: &Folder<'_>) -> String {
    let Folder { image, source, .. } = folder;
    let mut open = Vec::from_iter(image.searched());
    let mut seen = HashSet::<_>::from_iter(open.iter().copied());
    let reached = BTreeSet::from_iter(open.iter().flat_map(|&address| source.lines(address)));
    let limits = BTreeSet::from_iter(open.iter().filter_map(|&address| {
        let way = image.fetch(address).ok()?.untaken_way()?;
        source
            .lines(address)
            .next()
            .filter(|_| !leads_to_bug(image, way))
    }));
    let mut unreached = BTreeSet::new();
    while let Some(address) = open.pop() {
        for next in image.successors(address) {
            if seen.insert(next) && !leads_to_bug(image, next) {
                unreached.extend(source.lines(next).next().filter(|it| !reached.contains(it)));
                open.push(next);
            }
        }
    }

    let mut spans: Vec<(Line<'_>, u32)> = Vec::new();
    for line in unreached {
        match spans.last_mut() {
            Some((first, last)) if first.file == line.file && *last + 1 == line.number => {
                *last += 1
            }
            _ => spans.push((line, line.number)),
        }
    }
    let spans = spans
        .iter()
        .map(|(first, last)| match *last == first.number {
            true => first.to_string(),
            false => format!("{first}-{last}"),
        });
    let limits = limits.iter().map(|line| format!("a limit at {line}"));
    Vec::from_iter(spans.chain(limits)).join(", ")
}

fn leads_to_bug(image: &Image<'_>, mut address: u64) -> bool {
    let is_trap = |address| {
        let decoded = image.fetch(address);
        decoded.is_ok_and(|it| it.instruction.flow_control() == FlowControl::Exception)
    };
    for _ in 0..64 {
        let Ok(instruction) = image.fetch(address).map(|it| it.instruction) else {
            break;
        };
        let callee = image.symbol_at(instruction.near_branch_target());
        if is_trap(address) || callee.is_some_and(|it| it.name == "stand_in_warn") {
            return true;
        }
        address = match instruction.flow_control() {
            FlowControl::Next | FlowControl::Call => instruction.next_ip(),
            FlowControl::UnconditionalBranch => instruction.near_branch_target(),
            _ => break,
        };
    }
    false
}
