//! Keeps users' text as text in each of the formats that are written.

use voxfuse_volume::printable;

/// Text with no control character at all.
pub(crate) fn one_line(text: &str) -> String {
    printable(text).replace(['\n', '\t'], " ")
}

/// Text for an HTML element or a quoted attribute.
pub(crate) fn html(text: &str) -> String {
    replacing(&printable(text), |character| match character {
        '\n' => Some("&#10;"),
        '\t' => Some(" "),
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        '"' => Some("&quot;"),
        '\'' => Some("&#39;"),
        _ => None,
    })
}

/// JSON for the inside of a `script` element, which the first `</script` would otherwise end.
pub(crate) fn script_json(json: &str) -> String {
    json.replace('<', "\\u003c")
}

/// A text cell that no spreadsheet takes for a formula: those get a leading apostrophe.
pub(crate) fn spreadsheet(text: &str) -> String {
    let text = one_line(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

/// Text for a LaTeX table cell.
pub(crate) fn latex(text: &str) -> String {
    replacing(&one_line(text), |character| match character {
        '\\' => Some("\\textbackslash{}"),
        '~' => Some("\\textasciitilde{}"),
        '^' => Some("\\textasciicircum{}"),
        '<' => Some("\\textless{}"),
        '>' => Some("\\textgreater{}"),
        '|' => Some("\\textbar{}"),
        '&' => Some("\\&"),
        '%' => Some("\\%"),
        '$' => Some("\\$"),
        '#' => Some("\\#"),
        '_' => Some("\\_"),
        '{' => Some("\\{"),
        '}' => Some("\\}"),
        '±' => Some("$\\pm$"),
        '†' => Some("$\\dagger$"),
        '‡' => Some("$\\ddagger$"),
        // At the start of a row these would be read as arguments of the line break before.
        '[' => Some("{[}"),
        '*' => Some("{*}"),
        _ => None,
    })
}

/// Text for a Markdown table cell or paragraph.
pub(crate) fn markdown(text: &str) -> String {
    let mut escaped = String::new();
    for character in one_line(text).chars() {
        if r"\`*_[]<>|&~$".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// A file name for `text` that is safe on every system, and differs for different texts.
pub(crate) fn file_name(text: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    const HASH_DIGITS: usize = 8;
    let is_safe = |character: char| character.is_ascii_alphanumeric() || "-_".contains(character);
    let words: Vec<&str> = text.split(|c| !is_safe(c)).filter(|word| !word.is_empty()).collect();
    let name: String =
        words.join("-").trim_start_matches('-').chars().take(MOST_CHARACTERS).collect();
    if name == text && !name.is_empty() && !is_windows_device(&name) {
        return name;
    }
    let digest = blake3::hash(text.as_bytes()).to_hex();
    format!("{name}_{}", &digest[..HASH_DIGITS])
}

fn is_windows_device(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_port =
        name.len() == "com1".len() && (name.starts_with("com") || name.starts_with("lpt"));
    is_port || ["con", "prn", "aux", "nul"].contains(&name.as_str())
}

fn replacing(text: &str, replacement: impl Fn(char) -> Option<&'static str>) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match replacement(character) {
            Some(replacement) => escaped.push_str(replacement),
            None => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hostile_names_stay_text() {
        assert_eq!(html("<script>a&'b\""), "&lt;script&gt;a&amp;&#39;b&quot;");
        assert_eq!(spreadsheet("=1+1"), "'=1+1");
        assert_eq!(spreadsheet("a=1"), "a=1");
        assert_eq!(markdown("a|<b>*c*"), r"a\|\<b\>\*c\*");
        assert_eq!(latex("a_b & 50%"), "a\\_b \\& 50\\%");
        assert_eq!(latex("\\input{x}\n"), "\\textbackslash{}input\\{x\\} ");
    }

    #[test]
    fn no_control_character_gets_through() {
        for escape in [html, spreadsheet, latex, markdown] {
            let text = escape("a\x1b[31m\0\r\n\t\x7f\u{9b}\u{202e}z");
            assert!(text.chars().all(|c| c == ' ' || c.is_ascii_graphic()), "{text:?}");
            assert!(text.starts_with('a') && text.ends_with('z'));
        }
    }

    #[test]
    fn file_names_stay_in_their_folder_and_apart() {
        assert_eq!(file_name("sub-01_A"), "sub-01_A");
        let names = ["../up", "..\\up", "up", "", "..", "a b", "a/b", "NUL", "-rf"].map(file_name);
        for (index, name) in names.iter().enumerate() {
            assert!(!name.is_empty() && !name.contains(['/', '\\', '.']) && !name.starts_with('-'));
            assert!(!names[..index].contains(name), "{name}");
        }
    }
}
