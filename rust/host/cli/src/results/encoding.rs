// SPDX-License-Identifier: GPL-2.0

//! The text of a file, however an editor or a shell has saved it.

/// Decodes UTF-8 or UTF-16, and tells whether any character was lost.
pub fn decode(bytes: Vec<u8>) -> (String, bool) {
    // JSON starts with an ASCII character, so UTF-16 shows even without its mark.
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => match String::from_utf8(bytes) {
            Ok(text) => return (without_marks(text), false),
            Err(error) => String::from_utf8_lossy(error.as_bytes()).into_owned(),
        },
    };
    let text = without_marks(text);
    // Half a character at the very end is a cut, which has a warning of its own.
    let whole = text.trim_end_matches(char::REPLACEMENT_CHARACTER);
    let is_lossy = whole.contains(char::REPLACEMENT_CHARACTER);
    (text, is_lossy)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    char::decode_utf16(bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])))
        .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// Drops byte-order marks, of which joined files have several, and what DOS or a crash leaves last.
fn without_marks(mut text: String) -> String {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a');
    text.truncate(text.trim_end_matches(is_padding).len());
    match text.contains('\u{feff}') {
        true => text.replace('\u{feff}', ""),
        false => text,
    }
}
