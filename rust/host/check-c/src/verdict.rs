// SPDX-License-Identifier: GPL-2.0

//! What is said of a lock.

pub enum Verdict {
    Holds,
    /// Nothing was found, but a line was not reached or a search gave up.
    Partial(String),
    /// The property that does not hold.
    Fails(String),
    /// What the checker could not follow.
    None(String),
}

impl Verdict {
    /// What follows the lock's name in the file of verdicts.
    pub fn line(&self) -> String {
        match self {
            Self::Holds => "holds ".into(),
            Self::Partial(why) => format!("partial {why}"),
            Self::Fails(why) => format!("fails {why}"),
            Self::None(why) => format!("none {why}"),
        }
    }

    /// What follows it for a reader, with the `text` that the verdict rests on.
    pub fn paragraph(&self, text: &str) -> String {
        match self {
            Self::Holds => format!("holds in the model check:\n{text}"),
            Self::Partial(_) => format!("holds as far as it was model-checked:\n{text}"),
            Self::Fails(_) => format!("fails the model check, with {text}"),
            Self::None(why) => format!("was not model-checked: {why}.\n"),
        }
    }
}
