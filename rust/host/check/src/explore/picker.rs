// SPDX-License-Identifier: GPL-2.0

//! The picks within one move, which is made again and again until each has been tried.

use super::state::Place;

/// The picks of one move, as the digits of a number. The first pick is the lowest.
pub(super) type Picks = u64;

/// Deals out the picks of a move, and finds the next picks to try.
#[derive(Default)]
pub(super) struct Picker {
    left: Picks,
    /// Each pick so far, and how many it could have been.
    made: Vec<(Picks, Picks)>,
    pub overlooks: bool,
}

impl Picker {
    pub fn start(&mut self, picks: Picks) {
        (self.left, self.overlooks) = (picks, false);
        self.made.clear();
    }

    /// One of `places`, or none.
    pub fn pick(&mut self, places: &[Place]) -> Option<Place> {
        let ways = places.len() as Picks + 1;
        let digit = self.left % ways;
        if ways > 1 {
            self.left /= ways;
            self.made.push((digit, ways));
        }
        places.get(digit.checked_sub(1)? as usize).copied()
    }

    /// The picks that come after those of the last move, if any do.
    pub fn next(&self) -> Option<Picks> {
        let last = self
            .made
            .iter()
            .rposition(|(digit, ways)| digit + 1 < *ways)?;
        let append =
            |higher: Picks, (digit, ways): &_| higher.checked_mul(*ways)?.checked_add(*digit);
        let picks = (self.made[..last].iter().rev()).try_fold(self.made[last].0 + 1, append);
        Some(picks.expect("a move has too many picks"))
    }
}
