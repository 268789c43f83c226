//! A figure as a list of marks on a page, and the three kinds of file that are made from it.
//!
//! Everything is drawn once, in points from the top left corner, with text measured in the one bundled
//! typeface. The writers only translate, so they cannot disagree about the layout:
//!
//! | | Text | Lines | Pictures |
//! |---|---|---|---|
//! | PDF | text, with the glyphs that it uses embedded | paths | their own pixels, deflated |
//! | SVG | text, in the reader's copy of the typeface or one like it | paths | their own pixels, as PNG |
//! | PNG | rasterised | rasterised | resampled to the resolution, which the file records |
//!
//! There are only five kinds of mark, and no clipping or gradients. That is what keeps the writers
//! short, and spares the build an SVG renderer.

mod font;
mod marks;
mod page;
mod pdf;
mod png;
mod svg;
mod wrap;

use std::path::Path;
use std::str::FromStr;

pub(crate) use font::Font;
pub use font::typeface_warning;
pub(crate) use marks::{Align, Dot, Mark, Paint, Point, Rect, Text};
pub(crate) use page::{POINTS_PER_INCH, POINTS_PER_MM, Page};
use serde::{Deserialize, Serialize};

use crate::{FigureError, Raster};

/// A kind of file that a figure is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FigureFormat {
    /// With selectable text and an embedded font.
    Pdf,
    /// With editable text.
    Svg,
    /// Pixels, with their resolution.
    Png,
}

impl FigureFormat {
    /// Every format.
    pub const ALL: [Self; 3] = [Self::Pdf, Self::Svg, Self::Png];

    /// The ending of its files, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Pdf => "pdf",
            Self::Svg => "svg",
            Self::Png => "png",
        }
    }

    /// The format that a file's name asks for, in any letter case.
    pub fn of(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok()
    }
}

impl FromStr for FigureFormat {
    type Err = FigureError;

    fn from_str(word: &str) -> Result<Self, FigureError> {
        let found =
            Self::ALL.into_iter().find(|format| word.eq_ignore_ascii_case(format.extension()));
        found.ok_or_else(|| FigureError::UnknownWord {
            word: word.into(),
            what: "format of figures",
            choices: "pdf, svg or png",
        })
    }
}

/// A figure that has been laid out, ready to be written in any format.
#[derive(Clone, Debug)]
pub struct Figure {
    page: Page,
}

impl From<Page> for Figure {
    fn from(page: Page) -> Self {
        Self { page }
    }
}

impl Figure {
    /// Its printed width and height.
    pub fn size_mm(&self) -> [f64; 2] {
        self.page.size.map(|side| f64::from(side / POINTS_PER_MM))
    }

    /// The bytes of its file.
    pub fn encode(&self, format: FigureFormat) -> Result<Vec<u8>, FigureError> {
        match format {
            FigureFormat::Pdf => pdf::encode(&self.page),
            FigureFormat::Svg => Ok(svg::file(&self.page)?.into_bytes()),
            FigureFormat::Png => self.to_raster()?.to_png(Some(self.page.dpi)),
        }
    }

    /// Its pixels, at its style's resolution.
    pub fn to_raster(&self) -> Result<Raster, FigureError> {
        png::rasterise(&self.page)
    }

    /// An `<svg>` element for a web page, which screen readers call `label`. It takes its colours from
    /// the page's `--ink`, `--faint`, `--rule` and `--paper`, and its dots keep their links.
    pub fn to_inline_svg(&self, label: &str) -> Result<String, FigureError> {
        svg::inline(&self.page, label)
    }

    /// What to tell the user if the typeface lacks characters of its text.
    pub fn warning(&self) -> Option<String> {
        typeface_warning(self.page.texts().map(|text| text.text.as_str()))
    }
}
