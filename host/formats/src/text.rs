//! Text as people save it. Every text file passes through here.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Parsed, damaged, unsupported};

pub(crate) fn decode(bytes: &[u8]) -> Parsed<String> {
    decode_with(bytes, |bytes| {
        let valid = UTF_8.decode_without_bom_handling_and_without_replacement(bytes);
        valid.map(Into::into).ok_or_else(|| {
            let good = &bytes[..encoding_rs::Encoding::utf8_valid_up_to(bytes)];
            let line = 1 + good.iter().filter(|&&byte| byte == b'\n').count();
            unsupported!("line {line} is neither UTF-8 nor UTF-16; if this is text in a legacy code page, save it as UTF-8")
        })
    })
}

/// For text of which only the ASCII matters, such as a header with accents in a comment.
pub(crate) fn decode_lossy(bytes: &[u8]) -> Parsed<String> {
    decode_with(bytes, |bytes| Ok(String::from_utf8_lossy(bytes).into_owned()))
}

fn decode_with(bytes: &[u8], narrow: impl Fn(&[u8]) -> Parsed<String>) -> Parsed<String> {
    let utf16 = |encoding: &'static encoding_rs::Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
    };
    let utf32 = |number: fn([u8; 4]) -> u32| match bytes.as_chunks() {
        (units, []) => units.iter().map(|&unit| char::from_u32(number(unit))).collect(),
        _ => None,
    };
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => utf32(u32::from_be_bytes),
        // Without a mark, UTF-16 shows by the zero half of its first characters.
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(UTF_16BE),
        _ => Some(narrow(bytes)?),
    };
    let text =
        text.ok_or_else(|| damaged!("the text starts as UTF-16 or UTF-32, but does not go on so"))?;
    // 0x1A is the end-of-file mark of old Windows tools.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

/// Whether `bytes` start as UTF-16 or UTF-32 text does.
pub(crate) fn is_wide(bytes: &[u8]) -> bool {
    bytes.iter().take(4).any(|byte| matches!(byte, 0 | 0xFE))
}

/// Numbers between spaces, commas or brackets; `what` names them in an error.
pub(crate) fn numbers<T: std::str::FromStr>(text: &str, what: &str) -> Parsed<Vec<T>> {
    let words = text
        .split(|c: char| c.is_whitespace() || ",()".contains(c))
        .filter(|word| !word.is_empty());
    words
        .map(|word| {
            word.parse().map_err(|_| {
                damaged!("{what} holds `{}`, which is not a valid number", printable(word))
            })
        })
        .collect()
}

/// A file's own text, made fit for one line of a message.
pub(crate) fn printable(text: &str) -> String {
    text.chars().take(80).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// Numbers that read back exactly, with `separator` between them.
pub(crate) fn join(numbers: impl IntoIterator<Item = f64>, separator: &str) -> String {
    // Adding zero turns -0 into 0.
    numbers.into_iter().map(|number| (number + 0.0).to_string()).collect::<Vec<_>>().join(separator)
}

/// Millimetres in a unit of length, as headers spell it.
pub(crate) fn millimetres_in(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase().replace("metre", "meter");
    // Only words have plurals: `ms` is a time.
    Some(match unit.strip_suffix('s').filter(|word| word.len() > 2).unwrap_or(&unit) {
        "nm" | "nanometer" => 1e-6,
        "um" | "µm" | "μm" | "\\u00b5m" | "micron" | "micrometer" => 1e-3,
        "mm" | "millimeter" => 1.0,
        "cm" | "centimeter" => 10.0,
        "in" | "inch" | "inche" => 25.4,
        "m" | "meter" => 1e3,
        _ => return None,
    })
}

pub(crate) fn parse_xml(text: &str) -> Parsed<roxmltree::Document<'_>> {
    const MAX_DEPTH: usize = 200;
    // The parser recurses for each open element.
    let mut depth = 0_usize;
    for tag in text.split('<').skip(1) {
        let opens = !tag.starts_with(['/', '!', '?']) && !tag.trim_end().ends_with("/>");
        depth = (depth + usize::from(opens)).saturating_sub(tag.starts_with('/').into());
        crate::limits::check_count(depth, MAX_DEPTH, "levels of XML")?;
    }
    roxmltree::Document::parse(text.trim_start())
        .map_err(|error| damaged!("the XML is invalid ({error})"))
}
