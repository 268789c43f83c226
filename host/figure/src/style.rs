//! What a user may choose about any figure.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::FigureError;

/// What journals ask of halftones.
const DEFAULT_DPI: u32 = 300;
const DEFAULT_FONT_SIZE: f64 = 7.0;
/// How far a share may miss an edge that it was meant to meet.
const ROUNDING: f64 = 1e-9;
/// As many as there are colours to tell them apart by.
pub(crate) const MOST_INSETS: usize = 4;

/// How a figure is set. Whatever is left out suits a journal's page.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { width_mm = 88 }")]
#[non_exhaustive]
pub struct FigureStyle {
    /// The printed width. By default 88 mm for one panel, and up to 180 mm for several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width_mm: Option<f64>,
    /// The resolution of a PNG; 300 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dpi: Option<u32>,
    /// The size of the text in points, as printed; 7 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub font_size: Option<f64>,
    /// The colours of paper and ink; light by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theme: Option<Theme>,
    /// Panels in a row, after which the rest go beneath.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<usize>,
    /// Whether several panels are lettered a, b, c; they are by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub letters: Option<bool>,
    /// Whether colour bars are drawn; they are by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub colour_bars: Option<bool>,
    /// The part of each picture that is shown; all of it by default. Insets are still counted in the whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crop: Option<Inset>,
    /// Parts of each panel that are also shown enlarged.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub insets: Vec<Inset>,
    /// Whether those go beneath their panel, where they hide nothing. By default one or two lie in
    /// its corners, and more go beneath.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub insets_below: Option<bool>,
    /// What to print in place of the names of sources, methods, subjects and labels.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub names: BTreeMap<String, String>,
    /// By name, the units of colour bars, for files that hold none.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub units: BTreeMap<String, String>,
}

impl FigureStyle {
    /// The widths of one column and of two, and the height of a page, in most journals.
    pub(crate) const ONE_COLUMN_MM: f64 = 88.0;
    pub(crate) const TWO_COLUMNS_MM: f64 = 180.0;
    pub(crate) const PAGE_HEIGHT_MM: f64 = 230.0;

    /// Finds the first number that is out of range.
    pub fn check(&self) -> Result<(), FigureError> {
        let within = |key, what, value: Option<f64>, range: RangeInclusive<f64>| match value {
            Some(value) if !range.contains(&value) => {
                Err(FigureError::OutOfRange { key, what, range, value })
            }
            _ => Ok(()),
        };
        within("width_mm", "width in millimetres", self.width_mm, 30.0..=2000.0)?;
        within("dpi", "dots per inch", self.dpi.map(f64::from), 36.0..=2400.0)?;
        within("font_size", "font size in points", self.font_size, 4.0..=72.0)?;
        within("columns", "number of columns", self.columns.map(|n| n as f64), 1.0..=64.0)?;
        within(
            "insets",
            "number of insets",
            Some(self.insets.len() as f64),
            0.0..=MOST_INSETS as f64,
        )
    }

    /// Takes over all that `changes` gives.
    pub fn update(&mut self, changes: &Self) {
        self.width_mm = changes.width_mm.or(self.width_mm);
        self.dpi = changes.dpi.or(self.dpi);
        self.font_size = changes.font_size.or(self.font_size);
        self.theme = changes.theme.or(self.theme);
        self.columns = changes.columns.or(self.columns);
        self.letters = changes.letters.or(self.letters);
        self.colour_bars = changes.colour_bars.or(self.colour_bars);
        self.crop = changes.crop.or(self.crop);
        self.insets_below = changes.insets_below.or(self.insets_below);
        if !changes.insets.is_empty() {
            self.insets.clone_from(&changes.insets);
        }
        self.names.extend(changes.names.clone());
        self.units.extend(changes.units.clone());
    }

    /// The same without its crop and its insets, for pictures that those were not chosen on.
    #[must_use]
    pub fn for_whole_pictures(&self) -> Self {
        Self { crop: None, insets: Vec::new(), ..self.clone() }
    }

    /// Fails unless its crop lies within a picture of `size`, and its insets within that.
    pub fn check_parts(&self, size: [usize; 2]) -> Result<(), FigureError> {
        let crop = self.crop.map(|crop| crop.shares_of(size)).transpose()?;
        let shown = crop.unwrap_or([0.0, 0.0, 1.0, 1.0]);
        for &inset in &self.insets {
            let part = inset.shares_of(size)?;
            let end = |shares: [f64; 4], axis: usize| shares[axis] + shares[axis + 2];
            let is_shown = |axis: usize| {
                part[axis] >= shown[axis] - ROUNDING
                    && end(part, axis) <= end(shown, axis) + ROUNDING
            };
            if !(0..2).all(is_shown) {
                return Err(FigureError::InsetCroppedAway(inset));
            }
        }
        Ok(())
    }

    /// What is printed for `name`.
    pub fn name_of<'a>(&'a self, name: &'a str) -> &'a str {
        self.names.get(name).map_or(name, String::as_str)
    }

    pub(crate) fn dpi(&self) -> u32 {
        self.dpi.unwrap_or(DEFAULT_DPI)
    }

    pub(crate) fn font_size(&self) -> f32 {
        self.font_size.unwrap_or(DEFAULT_FONT_SIZE) as f32
    }
}

/// The colours of a figure's paper and ink.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Theme {
    /// Black on white, for print.
    #[default]
    Light,
    /// White on black, for slides.
    Dark,
}

impl FromStr for Theme {
    type Err = FigureError;

    fn from_str(word: &str) -> Result<Self, FigureError> {
        match word {
            "light" => Ok(Self::Light),
            "dark" => Ok(Self::Dark),
            _ => Err(FigureError::UnknownWord {
                word: word.into(),
                what: "theme",
                choices: "light or dark",
            }),
        }
    }
}

/// A part of a picture: its left, top, width and height in pixels from the top left corner. If the
/// width and the height are both under 1, all four are shares of the picture's sides.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[f64; 4]", into = "[f64; 4]")]
pub struct Inset([f64; 4]);

impl Inset {
    fn is_in_shares(self) -> bool {
        let [_, _, width, height] = self.0;
        width < 1.0 && height < 1.0
    }

    /// The same pixels once the picture is cropped to `size` from `corner`; None if they are cut off.
    /// Shares stay as they are.
    pub fn within_crop(self, corner: [usize; 2], size: [usize; 2]) -> Option<Self> {
        if self.is_in_shares() {
            return Some(self);
        }
        let [left, top, width, height] = self.0;
        let moved = [left - corner[0] as f64, top - corner[1] as f64, width, height];
        Self::try_from(moved).ok().filter(|moved| moved.shares_of(size).is_ok())
    }

    /// Its left, top, width and height as shares of a picture of `size`.
    pub fn shares_of(self, size: [usize; 2]) -> Result<[f64; 4], FigureError> {
        let whole = |n: usize| if self.is_in_shares() { 1.0 } else { size[n % 2] as f64 };
        let shares: [f64; 4] = std::array::from_fn(|n| self.0[n] / whole(n));
        if (0..2).any(|axis| shares[axis] + shares[axis + 2] > 1.0 + ROUNDING) {
            return Err(FigureError::InsetOutside { inset: self, size });
        }
        Ok(shares)
    }
}

impl TryFrom<[f64; 4]> for Inset {
    type Error = FigureError;

    fn try_from(numbers: [f64; 4]) -> Result<Self, FigureError> {
        let [left, top, width, height] = numbers;
        let is_finite = numbers.iter().all(|number| number.is_finite());
        if !(is_finite && left.min(top) >= 0.0 && width.min(height) > 0.0) {
            return Err(FigureError::NoInset(Self(numbers).to_string()));
        }
        Ok(Self(numbers))
    }
}

impl From<Inset> for [f64; 4] {
    fn from(inset: Inset) -> Self {
        inset.0
    }
}

impl FromStr for Inset {
    type Err = FigureError;

    fn from_str(text: &str) -> Result<Self, FigureError> {
        let numbers: Option<Vec<f64>> = text.split(',').map(|n| n.trim().parse().ok()).collect();
        let numbers = numbers.and_then(|numbers| <[f64; 4]>::try_from(numbers).ok());
        numbers.ok_or_else(|| FigureError::NoInset(text.into()))?.try_into()
    }
}

impl std::fmt::Display for Inset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [left, top, width, height] = self.0;
        write!(f, "{left},{top},{width},{height}")
    }
}
