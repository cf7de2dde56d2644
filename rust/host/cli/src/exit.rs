// SPDX-License-Identifier: GPL-2.0

//! The ways in which the command ends.

use std::{fmt::Display, path::Path};

/// An exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Expected = 0,
    /// A verdict that theory does not predict, or a regression.
    Unexpected = 1,
    /// As clap has it.
    Usage = 2,
    Failed = 3,
    /// The same number as a kselftest's skip.
    NoLaboratory = 4,
    /// As a shell has it for SIGINT.
    Interrupted = 130,
}

/// Why the command cannot go on.
#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Exit {
    pub fn because(self, message: impl Display) -> Failure {
        Failure {
            exit: self,
            message: message.to_string(),
        }
    }

    pub fn unexpected_if(unexpected: bool) -> Self {
        match unexpected {
            true => Self::Unexpected,
            false => Self::Expected,
        }
    }
}

/// Names the file that an error is about.
pub trait AboutFile<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> AboutFile<T> for std::result::Result<T, E> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|error| Exit::Failed.because(format!("{}: {error}", path.display())))
    }
}
