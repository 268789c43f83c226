//! The typeface of figures, and the measure of text in it.
//!
//! Each character is one glyph, without kerning or ligatures, so every writer places it alike.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use ab_glyph::{Font as _, FontRef};

/// From one baseline to the next, in font sizes.
const LEADING: f32 = 1.22;
/// The height of capitals and digits, in font sizes.
pub(super) const CAP_HEIGHT: f32 = 0.714;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weight {
    Regular,
    Bold,
}

impl Weight {
    pub const ALL: [Self; 2] = [Self::Regular, Self::Bold];

    /// Its TrueType file.
    pub fn file(self) -> &'static [u8] {
        match self {
            Self::Regular => ttf_noto_sans::REGULAR,
            Self::Bold => ttf_noto_sans::BOLD,
        }
    }

    pub fn postscript_name(self) -> &'static str {
        match self {
            Self::Regular => "NotoSans-Regular",
            Self::Bold => "NotoSans-Bold",
        }
    }

    pub fn face(self) -> &'static FontRef<'static> {
        static FACES: LazyLock<[FontRef<'static>; 2]> = LazyLock::new(|| {
            let parsed = |weight: Weight| FontRef::try_from_slice(weight.file());
            Weight::ALL.map(|weight| parsed(weight).expect("the bundled fonts are valid"))
        });
        &FACES[self as usize]
    }

    /// The share of the font's size that one of its design units is.
    pub fn unit(self) -> f32 {
        self.face().units_per_em().map_or(1e-3, f32::recip)
    }

    pub fn has(self, character: char) -> bool {
        self.face().glyph_id(character).0 != 0
    }

    /// How far a character moves the pen, in font sizes.
    pub fn advance(self, character: char) -> f32 {
        if !self.has(character) {
            // Most of what the typeface lacks is Chinese, Japanese or Korean, and square.
            return 1.0;
        }
        self.face().h_advance_unscaled(self.face().glyph_id(character)) * self.unit()
    }
}

/// What to tell the user if the typeface lacks characters of `texts`.
pub fn typeface_warning<'a>(texts: impl Iterator<Item = &'a str>) -> Option<String> {
    let is_missing = |character: &char| !character.is_control() && !Weight::Regular.has(*character);
    let missing: BTreeSet<char> = texts.flat_map(str::chars).filter(is_missing).collect();
    (!missing.is_empty()).then(|| {
        format!(
            "the typeface of figures has no `{}`, so a PDF or a PNG shows boxes in their place; write an SVG, or use other names",
            String::from_iter(missing)
        )
    })
}

/// A weight at a size in points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Font {
    pub size: f32,
    pub weight: Weight,
}

impl Font {
    pub fn bold(self) -> Self {
        Self { weight: Weight::Bold, ..self }
    }

    pub fn scaled(self, factor: f32) -> Self {
        Self { size: self.size * factor, ..self }
    }

    /// For ticks and notes: 6 points beside text of 7.
    pub fn small(self) -> Self {
        self.scaled(6.0 / 7.0)
    }

    pub fn width(self, text: &str) -> f32 {
        self.size * text.chars().map(|character| self.weight.advance(character)).sum::<f32>()
    }

    pub fn leading(self) -> f32 {
        LEADING * self.size
    }

    pub fn cap_height(self) -> f32 {
        CAP_HEIGHT * self.size
    }
}
