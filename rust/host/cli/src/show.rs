// SPDX-License-Identifier: GPL-2.0

//! Numbers, tables and messages for the eye.

use crate::exit::{AboutFile, Result};
use comfy_table::{presets, CellAlignment, Table};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

pub const EMULATED: &str = "Emulated machine: these times say nothing about hardware";

/// Writes to standard output. A reader that has left, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.about(Path::new("standard output")),
    }
}

pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(&serde_json::to_string_pretty(value).about(Path::new("standard output"))?)
}

/// Writes to standard error. A sweep outlives its terminal, so a failure is let pass.
pub fn note(message: &str) {
    let lines: Vec<_> = message.lines().map(plain).collect();
    let _ = writeln!(io::stderr(), "finelock: {}", lines.join("\n"));
}

pub fn warn(message: &str) {
    note(&format!("warning: {message}"));
}

/// `text` without the characters that would steer a terminal or spoil XML.
pub fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Aligned columns. A heading that starts with `>` has its column set to the right.
pub fn table(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING);
    table.set_header(headings.iter().map(|name| name.trim_start_matches('>')));
    for row in rows {
        table.add_row(row.iter().map(|cell| plain(cell)));
    }
    for (column, heading) in table.column_iter_mut().zip(headings) {
        column.set_padding((0, 2));
        if heading.starts_with('>') {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.trim_fmt()
}

/// `count` things, as in "1 run" and "2 runs".
pub fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// Three significant digits, in the largest of `units` that fits. Each is a thousand of the last.
fn in_units(mut value: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= 999.5 && unit + 1 < units.len() {
        value /= 1000.0;
        unit += 1;
    }
    let decimals = usize::from(value < 99.95) + usize::from(value < 9.995);
    let digits = format!("{value:.decimals$}");
    let digits = match decimals {
        0 => &digits,
        _ => digits.trim_end_matches('0').trim_end_matches('.'),
    };
    format!("{digits}{}", units[unit])
}

pub fn amount(value: f64) -> String {
    in_units(value, &["", " k", " M", " G"])
}

pub fn time(nanoseconds: f64) -> String {
    in_units(nanoseconds, &[" ns", " µs", " ms", " s"])
}

pub fn fraction(value: f64) -> String {
    format!("{value:.2}")
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_carries_into_the_next_unit() {
        let shown = [0.0, 9.996, 100.0, 999.6, 1250.0, 20e6, 3e12].map(time);
        let wanted = [
            "0 ns", "10 ns", "100 ns", "1 µs", "1.25 µs", "20 ms", "3000 s",
        ];
        assert_eq!(shown, wanted);
    }

    #[test]
    fn a_table_is_aligned_and_holds_no_escape() {
        let rows = [["a\x1b[2J", "1"], ["b", "100"]].map(|row| row.map(String::from).to_vec());
        assert_eq!(
            table(&["x", ">n"], rows),
            "x        n\na [2J    1\nb      100"
        );
    }
}
