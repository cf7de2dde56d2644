// SPDX-License-Identifier: GPL-2.0

//! `finelock manuals`

use crate::exit::{AboutFile, Exit, Result};
use clap_complete::Shell;
use std::fs;
use std::path::{Path, PathBuf};

const COMPLETIONS: [(Shell, &str, &str); 3] = [
    (Shell::Bash, "bash-completion/completions", "finelock"),
    (Shell::Fish, "fish/vendor_completions.d", "finelock.fish"),
    (Shell::Zsh, "zsh/site-functions", "_finelock"),
];

#[derive(clap::Args)]
pub struct Options {
    /// A folder such as /usr/local/share or ~/.local/share
    #[arg(value_name = "DIR")]
    share: PathBuf,
}

pub fn main(options: &Options, mut command: clap::Command) -> Result<Exit> {
    let pages = folder(&options.share, "man/man1")?;
    clap_mangen::generate_to(command.clone(), &pages).about(&pages)?;
    for (shell, place, name) in COMPLETIONS {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, "finelock", &mut script);
        let path = folder(&options.share, place)?.join(name);
        fs::write(&path, script).about(&path)?;
    }
    Ok(Exit::Expected)
}

fn folder(share: &Path, place: &str) -> Result<PathBuf> {
    let path = share.join(place);
    fs::create_dir_all(&path).about(&path)?;
    Ok(path)
}
