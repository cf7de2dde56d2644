// SPDX-License-Identifier: GPL-2.0

//! A result as one JSON object.

use super::fields::Field;
use super::Report;
use crate::lab::histogram::Bucket;
use core::fmt::{self, Write};

/// The version of the object's layout. Keys may be added without changing it.
pub const FORMAT: u32 = 1;

/// Shows a report as JSON.
pub struct Json<'r>(pub Report<'r>);

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{\n  \"format\": {FORMAT}")?;
        self.0
            .fields(&mut |key, value| member(f, ",\n  ", key, value))?;

        f.write_str(",\n  \"per_cpu\": [")?;
        let mut comma = "";
        for (cpu, record) in self.0.per_cpu() {
            write!(f, "{comma}\n    ")?;
            let mut before = "{";
            self.0.cpu_fields(cpu, record, &mut |key, value| {
                member(f, core::mem::replace(&mut before, ", "), key, value)
            })?;
            f.write_char('}')?;
            comma = ",";
        }

        f.write_str("\n  ],\n  \"histogram\": [")?;
        comma = "";
        let is_timed = !self.0.outcome.clock.counts_ticks();
        for Bucket { low, high, count } in self.0.outcome.latency.buckets().filter(|_| is_timed) {
            write!(
                f,
                "{comma}\n    {{\"low_ns\": {low}, \"high_ns\": {high}, \"count\": {count}}}"
            )?;
            comma = ",";
        }
        f.write_str("\n  ]\n}\n")
    }
}

fn member(f: &mut fmt::Formatter<'_>, before: &str, key: &str, value: Field<'_>) -> fmt::Result {
    write!(f, "{before}\"{key}\": ")?;
    match value {
        Field::Text(text) => {
            f.write_char('"')?;
            write!(Escaped(&mut *f), "{text}")?;
            f.write_char('"')
        }
        Field::Count(_) | Field::Fraction(_) => write!(f, "{value}"),
        Field::Flag(flag) => write!(f, "{flag}"),
        Field::Absent(_) => f.write_str("null"),
    }
}

/// Writes the inside of a JSON string.
struct Escaped<W>(W);

impl<W: Write> Write for Escaped<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(self.0, "\\{c}"),
            '\0'..' ' => write!(self.0, "\\u{:04x}", u32::from(c)),
            _ => self.0.write_char(c),
        })
    }
}
