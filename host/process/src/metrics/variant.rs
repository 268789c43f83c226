//! The toolkits whose numbers can be reproduced.

use serde::{Deserialize, Serialize};

/// Whose definitions to follow. A metric that a toolkit lacks keeps its textbook definition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Variant {
    /// The usual ones, in 2D and 3D.
    #[default]
    Textbook,
    /// Those of the VIFB benchmark (Zhang, Ye and Xiao 2020), quirks and all; for whole 2D pictures.
    Vifb,
    /// Those of CDDFuse's evaluator (Zhao et al. 2023), likewise.
    Cddfuse,
}

impl Variant {
    /// `textbook`, `vifb` or `cddfuse`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Textbook => "textbook",
            Self::Vifb => "vifb",
            Self::Cddfuse => "cddfuse",
        }
    }

    /// Toolkits know nothing of volumes, masks or missing pixels.
    pub(super) fn takes_whole_pictures_only(self) -> bool {
        self != Self::Textbook
    }
}

impl std::str::FromStr for Variant {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = [Self::Textbook, Self::Vifb, Self::Cddfuse];
        let found = known.into_iter().find(|variant| variant.name() == name);
        found.ok_or("use textbook, vifb or cddfuse")
    }
}
