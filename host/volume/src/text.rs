//! Other people's text, made safe to show.

use std::borrow::Cow;

/// `text` with its control characters written out, as in `\u{1b}`, so that it cannot steer a terminal
/// or reorder what is around it. Line breaks and tabs stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.chars().any(is_steering) {
        return text.into();
    }
    let mut shown = String::with_capacity(text.len());
    for character in text.replace("\r\n", "\n").chars() {
        if is_steering(character) {
            shown.extend(character.escape_unicode());
        } else {
            shown.push(character);
        }
    }
    shown.into()
}

fn is_steering(character: char) -> bool {
    let sets_direction = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    sets_direction || (character.is_control() && !matches!(character, '\n' | '\t'))
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_are_written_out_and_lines_stay() {
        assert_eq!(super::printable("\x1b[31m肝\r\n\tb\r"), "\\u{1b}[31m肝\n\tb\\u{d}");
    }
}
