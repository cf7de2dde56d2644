// SPDX-License-Identifier: GPL-2.0

//! `finelock report`

use crate::exit::{AboutFile, Exit, Result};
use crate::keys::is_separator;
use crate::results::{load, text_of, Loaded, Run};
use crate::{report, show, study};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(after_help = "\
With none of --out, --csv and --svg, the page goes to report.html. A FILE of - is standard
input or output.")]
pub struct Options {
    /// Files from `finelock sweep`, or saved copies of result.json
    #[arg(value_name = "FILE", default_value = "results.json")]
    files: Vec<PathBuf>,
    /// Write the HTML page
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write a table with one row for each run
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write some plots of each setting as one picture
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// The plots in that picture
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "svg")]
    #[arg(value_enum, default_value = "throughput,fairness")]
    plots: Vec<report::Plot>,
    /// Use only the runs in which KEY has one of these values; may be repeated
    #[arg(long, value_name = "KEY=A,B", value_parser = Filter::parse)]
    only: Vec<Filter>,
}

#[derive(Clone)]
struct Filter {
    key: String,
    list: String,
}

impl Filter {
    fn parse(text: &str) -> std::result::Result<Self, &'static str> {
        match <[_; 1]>::try_from(crate::keys::split_pairs(text)) {
            Ok([(key, list)]) => Ok(Self { key, list }),
            Err(_) => Err("give one key, such as cs_ns=0 or algo=tree,mcs"),
        }
    }

    fn admits(&self, run: &Run) -> bool {
        let fold = |word: &str| word.to_lowercase().replace('_', "-");
        let label = run.origin.label.as_deref().filter(|_| self.key == "label");
        let value = label
            .map(Into::into)
            .or(run.fields.get(&self.key).map(text_of));
        // A label or a CPU list may itself hold separators.
        let mut wanted = self.list.split(is_separator).chain([&*self.list]);
        value.is_some_and(|value| wanted.any(|word| fold(word) == fold(&value)))
    }
}

pub fn main(options: &Options) -> Result<Exit> {
    let Options { csv, svg, .. } = options;
    let default = (csv.is_none() && svg.is_none()).then(|| "report.html".into());
    let html = options.out.clone().or(default);
    for output in [&html, csv, svg].into_iter().flatten() {
        if options
            .files
            .iter()
            .any(|input| is_same_file(input, output))
        {
            let path = output.display();
            return Err(Exit::Usage.because(format!("{path} holds the results; write elsewhere")));
        }
    }

    let mut all = Loaded::default();
    for (index, path) in options.files.iter().enumerate() {
        // A file that is named twice would halve the doubt without a second look.
        if !options.files[..index]
            .iter()
            .any(|earlier| is_same_file(earlier, path))
        {
            let mut loaded = load(path)?;
            all.runs.append(&mut loaded.runs);
            all.warnings.append(&mut loaded.warnings);
        }
    }
    for filter in &options.only {
        let only = format!("{}={}", filter.key, filter.list);
        all.runs.retain(|run| filter.admits(run));
        if all.runs.is_empty() {
            return Err(Exit::Usage.because(format!("--only {only} leaves no run")));
        }
        all.warnings
            .push(format!("Only the runs with {only} are used"));
    }

    let studies = study::studies(&all.runs);
    if studies.len() > 1 {
        let count = studies.len();
        show::note(&format!(
            "the results have {count} origins, which are kept apart"
        ));
    }
    if let Some(path) = &html {
        write(path, &report::html(&studies, &all.warnings))?;
    }
    if let Some(path) = csv {
        write(path, &report::csv(&all.runs).about(path)?)?;
    }
    if let Some(path) = svg {
        write(path, &report::svg(&studies, &options.plots))?;
    }
    Ok(Exit::Expected)
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().filter(|it| it.is_file());
    let identity = |path| identity(path).map(|it| (it.dev(), it.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

fn write(path: &Path, text: &str) -> Result<()> {
    if path == Path::new("-") {
        return show::print(text);
    }
    fs::write(path, text).about(path)?;
    show::note(&format!("wrote {}", path.display()));
    Ok(())
}
