//! Named colour tables, which turn a 0..1 tone into an sRGB colour.
//!
//! ```
//! let fire = voxfuse_standard::colour_tables::find("fire").unwrap();
//! assert_eq!(fire.at(0.0), [0.0, 0.0, 0.0]);
//! assert_eq!(fire.colours().len(), 256);
//! ```

use colorous::Gradient;
use voxfuse_plugin::Choice;

use crate::maths::colour::{mix, rgb};

/// What a table is good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Equal steps of tone look like equal steps of colour.
    Uniform,
    /// The customary tables of radiology and nuclear medicine.
    Medical,
    /// Black to one colour, for sources that are added together.
    SingleHue,
    /// Two hues either side of a neutral middle, for differences.
    Diverging,
    /// Many hues. They tell levels apart, but suggest edges that the data lacks.
    Spectral,
}

/// A map from 0..1 to sRGB.
#[derive(Clone, Copy, Debug)]
pub struct ColourTable {
    name: &'static str,
    family: Family,
    curve: Curve,
    reversed: bool,
}

#[derive(Clone, Copy, Debug)]
enum Curve {
    Gradient(Gradient),
    /// Evenly spaced `0xRRGGBB` colours, joined by straight lines.
    Stops(&'static [u32]),
}

const fn gradient(name: &'static str, family: Family, gradient: Gradient) -> ColourTable {
    ColourTable { name, family, curve: Curve::Gradient(gradient), reversed: false }
}

const fn stops(name: &'static str, family: Family, stops: &'static [u32]) -> ColourTable {
    ColourTable { name, family, curve: Curve::Stops(stops), reversed: false }
}

const FIRE: &[u32] =
    &[0x000000, 0x1c0a6e, 0x6e0ca0, 0xb4146e, 0xe63c1e, 0xff7d00, 0xffb400, 0xffe83c, 0xffffff];
const RAINBOW: &[u32] =
    &[0x000000, 0x46008c, 0x0032ff, 0x00b4e6, 0x00c83c, 0xe6f000, 0xff8c00, 0xff0000, 0xffffff];

const COUNT: usize = 28;

static TABLES: [ColourTable; COUNT] = [
    gradient("viridis", Family::Uniform, colorous::VIRIDIS),
    gradient("inferno", Family::Uniform, colorous::INFERNO),
    gradient("magma", Family::Uniform, colorous::MAGMA),
    gradient("plasma", Family::Uniform, colorous::PLASMA),
    gradient("cividis", Family::Uniform, colorous::CIVIDIS),
    stops("grey", Family::Medical, &[0x000000, 0xffffff]),
    stops("fire", Family::Medical, FIRE),
    stops("hot-metal", Family::Medical, &[0x000000, 0x960000, 0xff5000, 0xffc83c, 0xffffff]),
    stops("hot", Family::Medical, &[0x000000, 0xff0000, 0xffff00, 0xffffff]),
    stops("bone", Family::Medical, &[0x000000, 0x464a64, 0x96aab4, 0xffffff]),
    stops("copper", Family::Medical, &[0x000000, 0x6e4228, 0xc88250, 0xffcd96]),
    stops("ice", Family::Medical, &[0x000000, 0x142882, 0x2882dc, 0x82dcf5, 0xffffff]),
    stops("red-yellow", Family::Medical, &[0xff0000, 0xffff00]),
    stops("blue-cyan", Family::Medical, &[0x0000ff, 0x00ffff]),
    stops("red", Family::SingleHue, &[0x000000, 0xff0000]),
    stops("green", Family::SingleHue, &[0x000000, 0x00ff00]),
    stops("blue", Family::SingleHue, &[0x000000, 0x0000ff]),
    stops("cyan", Family::SingleHue, &[0x000000, 0x00ffff]),
    stops("magenta", Family::SingleHue, &[0x000000, 0xff00ff]),
    stops("yellow", Family::SingleHue, &[0x000000, 0xffff00]),
    gradient("red-blue", Family::Diverging, colorous::RED_BLUE),
    gradient("purple-orange", Family::Diverging, colorous::PURPLE_ORANGE),
    gradient("brown-green", Family::Diverging, colorous::BROWN_GREEN),
    stops("cold-hot", Family::Diverging, &[0x96f0ff, 0x1464e6, 0x000000, 0xe63c14, 0xfff096]),
    gradient("turbo", Family::Spectral, colorous::TURBO),
    gradient("cubehelix", Family::Spectral, colorous::CUBEHELIX),
    gradient("spectral", Family::Spectral, colorous::SPECTRAL),
    stops("rainbow", Family::Spectral, RAINBOW),
];

/// Every table, the perceptually uniform ones first.
pub fn all() -> &'static [ColourTable] {
    &TABLES
}

/// The names of [`all`] the tables.
pub fn names() -> impl Iterator<Item = &'static str> {
    TABLES.iter().map(ColourTable::name)
}

/// The table of this name, in any letter case. The suffix `-reversed` turns it round.
pub fn find(name: &str) -> Option<ColourTable> {
    let name = name.to_lowercase().replace(['_', ' '], "-").replace("gray", "grey");
    let forward = name.strip_suffix("-reversed");
    let table = TABLES.iter().find(|table| table.name == forward.unwrap_or(&name))?;
    Some(ColourTable { reversed: forward.is_some(), ..*table })
}

impl ColourTable {
    /// The name, without `-reversed`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the table is good for.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The colour of a tone. Tones are clamped to 0..1, and NaN counts as 0.
    pub fn at(&self, tone: f32) -> [f32; 3] {
        let tone = if tone.is_nan() { 0.0 } else { tone.clamp(0.0, 1.0) };
        let tone = if self.reversed { 1.0 - tone } else { tone };
        match self.curve {
            Curve::Gradient(gradient) => {
                gradient.eval_continuous(tone.into()).as_array().map(|byte| f32::from(byte) / 255.0)
            }
            Curve::Stops(stops) => {
                let position = tone * (stops.len() - 1) as f32;
                let index = (position as usize).min(stops.len() - 2);
                mix(rgb(stops[index]), rgb(stops[index + 1]), position - index as f32)
            }
        }
    }

    /// The colours of 256 evenly spaced tones from 0 to 1.
    pub fn colours(&self) -> Vec<[f32; 3]> {
        (0..256).map(|index| self.at(index as f32 / 255.0)).collect()
    }
}

/// `auto`, and then the name of every table.
static AUTO_AND_NAMES: [&str; COUNT + 1] = {
    let mut words = ["auto"; COUNT + 1];
    let mut index = 0;
    while index < COUNT {
        words[index + 1] = TABLES[index].name;
        index += 1;
    }
    words
};

/// A parameter that names a table.
pub(crate) struct NamedTable(pub ColourTable);

impl Choice for NamedTable {
    const WORDS: &'static [&'static str] = AUTO_AND_NAMES.split_at(1).1;

    fn from_word(word: &str) -> Option<Self> {
        find(word).map(Self)
    }

    fn word(&self) -> &'static str {
        self.0.name
    }
}

/// A parameter that names a table, or leaves the choice to the plugin.
pub(crate) enum TableOrAuto {
    Auto,
    Named(ColourTable),
}

impl Choice for TableOrAuto {
    const WORDS: &'static [&'static str] = &AUTO_AND_NAMES;

    fn from_word(word: &str) -> Option<Self> {
        if word == "auto" { Some(Self::Auto) } else { find(word).map(Self::Named) }
    }

    fn word(&self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Named(table) => table.name,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn viridis_has_its_published_ends() {
        let viridis = find("Viridis").unwrap();
        assert_eq!(viridis.at(0.0), rgb(0x440154));
        assert_eq!(viridis.at(1.0), rgb(0xfde725));
    }

    #[test]
    fn names_are_unique_and_may_be_spelt_loosely() {
        let unique: std::collections::BTreeSet<_> = names().collect();
        assert_eq!(unique.len(), all().len());
        assert_eq!(find("Hot Metal").unwrap().name(), "hot-metal");
        assert_eq!(find("gray_reversed").unwrap().at(0.25), [0.75; 3]);
        assert!(find("no-such-table").is_none());
    }

    #[test]
    fn pet_tables_grow_lighter_from_black_to_white() {
        for name in ["fire", "hot-metal", "hot"] {
            let colours = find(name).unwrap().colours();
            assert_eq!((colours[0], colours[255]), ([0.0; 3], [1.0; 3]));
            let luma = |[r, g, b]: [f32; 3]| 0.299 * r + 0.587 * g + 0.114 * b;
            assert!(colours.windows(2).all(|pair| luma(pair[1]) > luma(pair[0])), "{name}");
        }
    }

    #[test]
    fn any_tone_gives_a_colour() {
        for table in all() {
            for tone in [f32::NAN, f32::NEG_INFINITY, -1.0, 0.3, 1.0, 7.0] {
                assert!(table.at(tone).iter().all(|channel| (0.0..=1.0).contains(channel)));
            }
        }
    }
}
