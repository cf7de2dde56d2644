// SPDX-License-Identifier: GPL-2.0

//! Cuts a request into keys and values, and reads each value on its own.

use super::keys::{Choice, Key};
use super::number::means;
use super::Refusal;
use core::ops::RangeInclusive;

/// The value that a request gives each key, still as text.
#[derive(Debug, PartialEq, Eq)]
pub struct Request<'t> {
    values: [Option<&'t str>; Key::ALL.len()],
}

/// White space, and the marks that editors and C strings leave around text.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\0' | '\u{feff}')
}

pub(super) fn is_separator(c: char) -> bool {
    is_blank(c) || matches!(c, ',' | ';')
}

fn first_word(text: &str) -> Option<&str> {
    text.split(is_separator).find(|word| !word.is_empty())
}

fn unquoted(value: &str) -> &str {
    let inside = |quote| value.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or(inside('\'')).unwrap_or(value)
}

/// Splits what stands before an `=` into the key, and what came before that.
fn split_off_key(text: &str) -> (&str, &str) {
    let text = text.trim_end_matches(is_blank);
    text.rsplit_once(is_separator).unwrap_or(("", text))
}

impl<'t> Request<'t> {
    /// Parses `key=value` pairs. Text that is all blank asks for nothing, and gives `None`.
    pub fn parse(bytes: &'t [u8]) -> Result<Option<Self>, Refusal<'t>> {
        let text = core::str::from_utf8(bytes).map_err(|_| Refusal::NotText)?;
        if text.chars().all(is_blank) {
            return Ok(None);
        }
        let Some((head, mut rest)) = text.split_once('=') else {
            return Err(Refusal::NotAPair(first_word(text).unwrap_or(text)));
        };
        let (stray, mut key) = split_off_key(head);
        if let Some(word) = first_word(stray) {
            return Err(Refusal::NotAPair(word));
        }

        // A value runs up to the next key, so blanks around `=` and in a CPU list do no harm.
        let mut request = Self {
            values: [None; Key::ALL.len()],
        };
        while let Some((between, after)) = rest.split_once('=') {
            let (value, next_key) = split_off_key(between);
            request.set(key, value)?;
            (key, rest) = (next_key, after);
        }
        request.set(key, rest)?;
        Ok(Some(request))
    }

    fn set(&mut self, word: &'t str, value: &'t str) -> Result<(), Refusal<'t>> {
        let (&key, slot) = (Key::ALL.iter().zip(&mut self.values))
            .find(|(key, _)| means(word, key.name()))
            .ok_or(Refusal::UnknownKey(word))?;
        let value = unquoted(value.trim_matches(is_separator));
        if first_word(value).is_none() {
            return Err(Refusal::NoValue(key));
        }
        let after_blank = value.split_once(is_blank).map(|(_, more)| more);
        if let (true, Some(word)) = (key != Key::Cpus, after_blank.and_then(first_word)) {
            return Err(Refusal::NotAPair(word));
        }
        match slot.replace(value) {
            Some(_) => Err(Refusal::Repeated(key)),
            None => Ok(()),
        }
    }

    pub(super) fn text(&self, key: Key) -> Option<&'t str> {
        *self.values.get(key as usize)?
    }

    pub(super) fn number(&self, key: Key) -> Result<Option<u64>, Refusal<'t>> {
        self.number_in(key, key.range(), "")
    }

    /// Reads a number. `why` explains a `range` that is not the key's own.
    pub(super) fn number_in(
        &self,
        key: Key,
        range: RangeInclusive<u64>,
        why: &'static str,
    ) -> Result<Option<u64>, Refusal<'t>> {
        let Some(word) = self.text(key) else {
            return Ok(None);
        };
        match key.unit().count(word) {
            Some(number) if range.contains(&number) => Ok(Some(number)),
            _ => Err(Refusal::BadNumber(key, word, range, why)),
        }
    }

    pub(super) fn choice<C: Choice>(&self, key: Key) -> Result<C, Refusal<'t>> {
        let word = self.text(key);
        (C::ALL.iter().copied())
            .find(|choice| word.is_none_or(|word| means(word, choice.name())))
            .ok_or(Refusal::BadChoice(key, word.unwrap_or(""), C::NAMES))
    }
}
