//! Why a figure could not be made.

use std::ops::RangeInclusive;

use crate::Inset;

/// Why a figure could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FigureError {
    /// A number of the style is out of range.
    #[error("a figure's {what} must lie between {} and {}, but is {value}", range.start(), range.end())]
    OutOfRange {
        /// Its key in a scene or a comparison.
        key: &'static str,
        /// The same in words.
        what: &'static str,
        /// What it may be.
        range: RangeInclusive<f64>,
        /// What it is.
        value: f64,
    },
    /// An inset is no rectangle.
    #[error(
        "`{0}` is no part of a picture; give X,Y,W,H: its left, top, width and height, such as 96,80,48,48"
    )]
    NoInset(String),
    /// An inset or a crop reaches beyond a picture.
    #[error(
        "the part {inset} does not lie within the picture, which is {}x{} pixels; count from its top left corner",
        size[0], size[1]
    )]
    InsetOutside {
        /// The inset.
        inset: Inset,
        /// The picture's width and height.
        size: [usize; 2],
    },
    /// An inset reaches beyond the crop.
    #[error("the inset {0} does not lie within the crop; both are counted in the whole picture")]
    InsetCroppedAway(Inset),
    /// A word is none of the choices.
    #[error("`{word}` is no {what}; choose {choices}")]
    UnknownWord {
        /// What was given.
        word: String,
        /// What it should have been.
        what: &'static str,
        /// What can be given.
        choices: &'static str,
    },
    /// An option is for something that the figure does not show.
    #[error("nothing in the figure is called `{name}`; there are: {}", known.join(", "))]
    UnknownName {
        /// What was given.
        name: String,
        /// What can be given.
        known: Vec<String>,
    },
    /// The panels would be too small to see.
    #[error(
        "{columns} panels do not fit across a figure {width_mm} mm wide; make it wider, or ask for fewer columns"
    )]
    TooNarrow {
        /// Panels in a row.
        columns: usize,
        /// The figure's width.
        width_mm: f64,
    },
    /// A tile of a layout would be too small to see.
    #[error("the picture is too small for {tiles} tiles; make it larger, or show fewer")]
    NoRoomForTiles {
        /// How many there are.
        tiles: usize,
    },
    /// A PNG would have too many pixels.
    #[error(
        "a figure of {}x{} pixels is too large; ask for fewer dots per inch or a smaller width, or write a PDF",
        size[0], size[1]
    )]
    TooManyPixels {
        /// Its width and height.
        size: [usize; 2],
    },
    /// A picture or the font could not be packed.
    #[error("the figure could not be encoded: {0}")]
    Encoding(String),
}

impl FigureError {
    /// Fails on the first of `names` that is not `known`.
    pub fn check_names<'a>(
        names: impl IntoIterator<Item = &'a String>,
        known: &[&str],
    ) -> Result<(), Self> {
        let Some(name) = names.into_iter().find(|name| !known.contains(&name.as_str())) else {
            return Ok(());
        };
        let known = known.iter().map(|&name| name.to_owned()).collect();
        Err(Self::UnknownName { name: name.clone(), known })
    }

    /// The key of the style that it is about; empty if there is none.
    pub fn key(&self) -> &'static str {
        match self {
            Self::OutOfRange { key, .. } => key,
            Self::NoInset(_) | Self::InsetOutside { .. } | Self::InsetCroppedAway(_) => "insets",
            Self::UnknownName { .. } => "names",
            Self::TooNarrow { .. } | Self::NoRoomForTiles { .. } => "width_mm",
            Self::TooManyPixels { .. } => "dpi",
            Self::UnknownWord { .. } | Self::Encoding(_) => "",
        }
    }

    pub(crate) fn encoding(why: impl std::fmt::Display) -> Self {
        Self::Encoding(why.to_string())
    }
}
