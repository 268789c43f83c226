//! Hints by which the viewer gives a parameter more than an ordinary control.

use serde::{Deserialize, Serialize};

use super::{Param, ParamKind};

/// The graphical editor that a parameter asks for. Each needs a certain shape of parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Editor {
    /// Trapezoids over the histogram: records with `name`, `corners`, `colour` and `opacity`.
    Bands,
    /// A curve over the histogram: a table of `value`, `red`, `green`, `blue` and `opacity`.
    Points,
    /// Boxes over value and gradient: records with `name`, `value`, `gradient` and `colour`.
    Regions,
    /// A number that dragging across a slice sets: the width of a tone map's window.
    WindowWidth,
    /// A number that dragging along a slice sets: the middle of a tone map's window.
    WindowLevel,
    /// A choice that stands in for the parameters with the other editors, and resets them.
    Preset,
    /// The editor of a later version, which gets an ordinary control.
    #[doc(hidden)]
    #[serde(other)]
    Unknown,
}

impl Editor {
    /// Whether `param` has the shape that this editor needs.
    pub fn suits(self, param: &Param) -> bool {
        let fields: Vec<&str> = param.fields.iter().map(|field| field.name.as_str()).collect();
        let has_records_with = |needed: [&str; 4]| {
            param.kind == ParamKind::Records && needed.iter().all(|name| fields.contains(name))
        };
        match self {
            Self::Bands => has_records_with(["name", "corners", "colour", "opacity"]),
            Self::Regions => has_records_with(["name", "value", "gradient", "colour"]),
            Self::Points => {
                let columns = ["value", "red", "green", "blue", "opacity"];
                param.kind == ParamKind::Table && fields == columns
            }
            Self::WindowWidth | Self::WindowLevel => param.kind == ParamKind::Number,
            Self::Preset => param.kind == ParamKind::Choice,
            Self::Unknown => true,
        }
    }
}
