//! DICOM's character sets (PS3.3 C.12.1.1.2, PS3.5 6.1).
//!
//! A data set names the set that its text starts in. With the code extensions of ISO 2022, an escape
//! sequence within a value then swaps the set of the bytes above 127, or puts a Japanese set of two
//! bytes a character in the place of ASCII.

use encoding_rs::{
    EUC_JP, EUC_KR, Encoding, GB18030, ISO_8859_2, ISO_8859_3, ISO_8859_4, ISO_8859_5, ISO_8859_6,
    ISO_8859_7, ISO_8859_8, ISO_8859_15, SHIFT_JIS, UTF_8, WINDOWS_874, WINDOWS_1252, WINDOWS_1254,
};

const ESCAPE: u8 = 0x1B;

/// The sets that leave ASCII in place: the number in ISO's register, the escape sequence, and an
/// encoding that contains the set.
static UPPER_SETS: [(&str, &[u8], &Encoding); 14] = [
    ("100", b"-A", WINDOWS_1252),
    ("101", b"-B", ISO_8859_2),
    ("109", b"-C", ISO_8859_3),
    ("110", b"-D", ISO_8859_4),
    ("144", b"-L", ISO_8859_5),
    ("127", b"-G", ISO_8859_6),
    ("126", b"-F", ISO_8859_7),
    ("138", b"-H", ISO_8859_8),
    ("148", b"-M", WINDOWS_1254),
    ("203", b"-b", ISO_8859_15),
    ("166", b"-T", WINDOWS_874),
    ("13", b")I", SHIFT_JIS),
    ("149", b"$)C", EUC_KR),
    ("58", b"$)A", GB18030),
];

/// What the bytes below 128 stand for.
#[derive(Clone, Copy, PartialEq)]
enum LowerSet {
    Ascii,
    JisX0208,
    JisX0212,
}

const LOWER_SETS: [(&[u8], LowerSet); 5] = [
    (b"(B", LowerSet::Ascii),
    (b"(J", LowerSet::Ascii),
    (b"$B", LowerSet::JisX0208),
    (b"$@", LowerSet::JisX0208),
    (b"$(D", LowerSet::JisX0212),
];

/// The set that a data set's text starts in.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Charset {
    /// ASCII, by the standard. What is found in practice is UTF-8 or Latin-1.
    #[default]
    Unstated,
    Known(&'static Encoding),
    /// A name that the standard does not have; read as if there were none.
    Unknown,
}

impl Charset {
    /// From the value of Specific Character Set.
    pub fn named(terms: &str) -> Self {
        // Spaces, hyphens and underscores get mixed up in these names.
        let squeezed = terms.to_uppercase().replace([' ', '-', '_'], "");
        let mut sets = squeezed.split('\\').map(Self::of_term);
        sets.find(|&set| set != Self::Unstated).unwrap_or_default()
    }

    fn of_term(term: &str) -> Self {
        let number = ["ISO2022IR", "ISOIR"].iter().find_map(|prefix| term.strip_prefix(prefix));
        match number.unwrap_or(term) {
            "" | "6" | "87" | "159" => Self::Unstated,
            "192" | "UTF8" => Self::Known(UTF_8),
            "GB18030" | "GBK" | "ISO2022GBK" | "ISO202258" => Self::Known(GB18030),
            number => match UPPER_SETS.iter().find(|(known, ..)| *known == number) {
                Some(&(.., encoding)) => Self::Known(encoding),
                None => Self::Unknown,
            },
        }
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        let mut upper = match self {
            Self::Known(encoding) => encoding,
            _ if str::from_utf8(bytes).is_ok() => UTF_8,
            _ => WINDOWS_1252,
        };
        let mut lower = LowerSet::Ascii;
        let mut text = String::new();
        for (n, mut run) in bytes.split(|&byte| byte == ESCAPE).enumerate() {
            let is_escaped = |sequence: &[u8]| n > 0 && run.starts_with(sequence);
            if let Some(&(sequence, set)) = LOWER_SETS.iter().find(|set| is_escaped(set.0)) {
                lower = set;
                run = &run[sequence.len()..];
            } else if let Some(&(_, sequence, set)) =
                UPPER_SETS.iter().find(|set| is_escaped(set.1))
            {
                upper = set;
                run = &run[sequence.len()..];
            }
            match lower {
                LowerSet::Ascii => text += &upper.decode_without_bom_handling(run).0,
                _ => text += &EUC_JP.decode_without_bom_handling(&to_euc_jp(run, lower)).0,
            }
        }
        text
    }
}

/// EUC-JP holds the same characters with the top bit set, and marks two of its sets with a prefix.
fn to_euc_jp(mut run: &[u8], set: LowerSet) -> Vec<u8> {
    const KATAKANA_PREFIX: u8 = 0x8E;
    const JIS_X_0212_PREFIX: u8 = 0x8F;
    let mut euc = Vec::new();
    loop {
        run = match run {
            [row @ 0x21..=0x7E, cell @ 0x21..=0x7E, rest @ ..] => {
                euc.extend((set == LowerSet::JisX0212).then_some(JIS_X_0212_PREFIX));
                euc.extend([row | 0x80, cell | 0x80]);
                rest
            }
            [byte, rest @ ..] => {
                euc.extend((!byte.is_ascii()).then_some(KATAKANA_PREFIX));
                euc.push(*byte);
                rest
            }
            [] => return euc,
        };
    }
}
