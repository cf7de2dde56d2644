// SPDX-License-Identifier: GPL-2.0

//! `finelock list`

use crate::exit::{Exit, Result};
use crate::{backend, show};

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    backend: backend::Choice,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn main(options: &Options) -> Result<Exit> {
    let algorithms = options.backend.algorithms()?;
    if options.json {
        show::print_json(&algorithms)?;
    } else {
        let row = |it: backend::Algorithm| {
            vec![it.name, it.class, it.most_threads.to_string(), it.summary]
        };
        let headings = ["name", "class", ">threads", "summary"];
        show::print(&show::table(&headings, algorithms.into_iter().map(row)))?;
    }
    Ok(Exit::Expected)
}
