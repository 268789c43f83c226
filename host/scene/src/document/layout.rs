//! Several views in one picture, and what each of them shows.

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::view::one_or_more;
use super::{Pane, Tile};

/// A file that gives a tile another share is not believed.
const SHARES: RangeInclusive<f64> = 0.01..=100.0;

/// Which tiles a picture is made of.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Layout {
    /// What the viewer's window showed, as the scene's `[viewer]` table has it.
    Viewer,
    /// The standard arrangement for the scene's kinds of scan.
    Hanging,
    /// These.
    #[serde(untagged)]
    Tiles(Tiling),
}

/// A tile, or a division of its space among several.
///
/// As text it is rows separated by `/`, of tiles separated by commas. A tile is a kind of view, and
/// optionally `:` and the names that it shows, joined by `+`, and then `:inverse`.
///
/// ```
/// # use voxfuse_scene::document::Tiling;
/// let tiling: Tiling = "axial:ct,axial:pet:inverse/axial,projection:pet".parse()?;
/// assert_eq!(tiling.places()[3].1, [0.5, 0.5, 0.5, 0.5]);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Tiling {
    /// One tile.
    View(TileView),
    /// Tiles in a row or a column.
    Split {
        /// Whether they are one above another.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        vertical: bool,
        /// The tiles.
        tiles: Vec<Tiling>,
        /// Their relative sizes; equal by default.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        shares: Vec<f64>,
    },
}

/// What one tile shows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TileView {
    /// The kind of view.
    pub view: Pane,
    /// Sources and fusions, under the labels that the scene shows. By default, what the scene shows.
    #[serde(default, deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    pub show: Vec<String>,
    /// Draws a slice or a projection in inverse grey on white, as PET is read.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub inverse: bool,
}

impl From<Pane> for TileView {
    fn from(view: Pane) -> Self {
        Self { view, ..Self::default() }
    }
}

impl From<Pane> for Tiling {
    fn from(view: Pane) -> Self {
        Self::View(view.into())
    }
}

impl From<&Tile> for Tiling {
    fn from(tile: &Tile) -> Self {
        match tile {
            Tile::Pane(pane) => Self::from(*pane),
            Tile::Split { vertical, tiles, shares } => Self::Split {
                vertical: *vertical,
                tiles: tiles.iter().map(Self::from).collect(),
                shares: shares.clone(),
            },
        }
    }
}

impl From<Tiling> for Layout {
    fn from(tiling: Tiling) -> Self {
        Self::Tiles(tiling)
    }
}

impl Default for Tiling {
    /// Three slices and 3D.
    fn default() -> Self {
        let views = [Pane::Axial, Pane::Volume, Pane::Coronal, Pane::Sagittal];
        Self::grid(&views.map(TileView::from), 2)
    }
}

impl Tiling {
    /// Rows of `columns` tiles. Those of the last row share its whole width.
    pub fn grid(tiles: &[TileView], columns: usize) -> Self {
        let row = |tiles: &[TileView]| Self::split(false, tiles.iter().cloned().map(Self::View));
        Self::split(true, tiles.chunks(columns.max(1)).map(row))
    }

    fn split(vertical: bool, tiles: impl IntoIterator<Item = Self>) -> Self {
        let mut tiles: Vec<Self> = tiles.into_iter().collect();
        match tiles.len() {
            1 => tiles.remove(0),
            _ => Self::Split { vertical, tiles, shares: Vec::new() },
        }
    }

    /// The relative size of the tile at `position` in a split that has these `shares`.
    pub fn share(shares: &[f64], position: usize) -> f64 {
        shares.get(position).copied().filter(|share| SHARES.contains(share)).unwrap_or(1.0)
    }

    /// Each tile with its left, top, width and height, in shares of the whole.
    pub fn places(&self) -> Vec<(&TileView, [f64; 4])> {
        let mut places = Vec::new();
        self.place_within([0.0, 0.0, 1.0, 1.0], &mut places);
        places
    }

    fn place_within<'t>(&'t self, whole: [f64; 4], places: &mut Vec<(&'t TileView, [f64; 4])>) {
        let (vertical, tiles, shares) = match self {
            Self::View(tile) => return places.push((tile, whole)),
            Self::Split { vertical, tiles, shares } => (*vertical, tiles, shares),
        };
        let start = usize::from(vertical);
        let length = start + 2;
        let total: f64 = (0..tiles.len()).map(|position| Self::share(shares, position)).sum();
        let mut part = whole;
        for (position, tile) in tiles.iter().enumerate() {
            part[length] = whole[length] * Self::share(shares, position) / total;
            tile.place_within(part, places);
            part[start] += part[length];
        }
    }

    /// Every name that a tile chooses, to change it.
    pub fn names_mut(&mut self) -> Vec<&mut String> {
        match self {
            Self::View(tile) => tile.show.iter_mut().collect(),
            Self::Split { tiles, .. } => tiles.iter_mut().flat_map(Self::names_mut).collect(),
        }
    }
}

impl FromStr for TileView {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let plain = text.strip_suffix(":inverse");
        let rest = plain.unwrap_or(text);
        let (view, names) = rest.split_once(':').unwrap_or((rest, ""));
        let view = Pane::deserialize(StrDeserializer::<serde::de::value::Error>::new(view));
        let view = view.map_err(|_| {
            format!(
                "`{text}` is no tile; write axial, coronal, sagittal, 3d, stack or projection, and optionally `:NAME`"
            )
        })?;
        let show = names.split_terminator('+').map(str::to_owned).collect();
        Ok(Self { view, show, inverse: plain.is_some() })
    }
}

impl FromStr for Tiling {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut rows = Vec::new();
        for row in text.split('/') {
            let tiles = row.split(',').map(|tile| tile.parse().map(Self::View));
            rows.push(Self::split(false, tiles.collect::<Result<Vec<_>, _>>()?));
        }
        Ok(Self::split(true, rows))
    }
}

impl FromStr for Layout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "viewer" => Ok(Self::Viewer),
            "hanging" => Ok(Self::Hanging),
            tiles => tiles.parse().map(Self::Tiles).map_err(|why| {
                format!("{why}. A layout is `hanging`, `viewer`, or tiles such as axial:ct,3d")
            }),
        }
    }
}

/// The keys of a tile and of a split together, so that a misspelt one is named in the error.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    view: Option<Pane>,
    #[serde(default, deserialize_with = "one_or_more")]
    show: Vec<String>,
    #[serde(default)]
    inverse: bool,
    #[serde(default)]
    vertical: bool,
    tiles: Option<Vec<Tiling>>,
    #[serde(default)]
    shares: Vec<f64>,
}

struct TextOrTable<T>(PhantomData<T>);

impl<'de, T: FromStr<Err = String> + From<Tiling>> Visitor<'de> for TextOrTable<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("tiles such as \"axial:ct,3d\", or a table such as { tiles = [] }")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_map<M: MapAccess<'de>>(self, table: M) -> Result<T, M::Error> {
        let Keys { view, show, inverse, vertical, tiles, shares } =
            Keys::deserialize(MapAccessDeserializer::new(table))?;
        match (view, tiles) {
            (Some(view), None) if !vertical && shares.is_empty() => {
                Ok(Tiling::View(TileView { view, show, inverse }).into())
            }
            (None, Some(tiles)) if !inverse && show.is_empty() => {
                Ok(Tiling::Split { vertical, tiles, shares }.into())
            }
            _ => Err(M::Error::custom(
                "a tile takes `view`, `show` and `inverse`; a split takes `tiles`, `vertical` and `shares`",
            )),
        }
    }
}

impl<'de> Deserialize<'de> for Tiling {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrTable(PhantomData))
    }
}

impl<'de> Deserialize<'de> for Layout {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrTable(PhantomData))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scene;

    fn parsed(rest: &str) -> crate::Result<Scene> {
        let text = format!("format = 1\n[sources.a]\npath = 'a.nii'\n{rest}");
        Scene::parse(&text, "scene.toml".as_ref())
    }

    #[test]
    fn text_and_tables_say_the_same_and_are_saved_whole() {
        let text = parsed("[view]\nlayout = 'axial:a:inverse,3d/stack'").unwrap();
        let tables = "[view.layout]\nvertical = true\n\
            tiles = [{ tiles = [{ view = 'axial', show = 'a', inverse = true }, '3d'] }, 'stack']";
        assert_eq!(parsed(tables).unwrap().view, text.view);
        let saved = Scene::parse(&text.to_toml().unwrap(), "scene.toml".as_ref()).unwrap();
        assert_eq!(saved.view, text.view);
    }

    #[test]
    fn mistakes_are_named() {
        for (layout, words) in [
            ("'axial,'", "`` is no tile"),
            ("'hangin'", "A layout is `hanging`"),
            ("{ view = 'axial', shw = 'a' }", "shw"),
            ("{ tiles = ['axial'], show = 'a' }", "a split takes"),
            ("{ tiles = [] }", "no tiles"),
        ] {
            let error = parsed(&format!("[view]\nlayout = {layout}")).unwrap_err().to_string();
            assert!(error.contains(words) && error.contains("line 5"), "{error}");
        }
    }

    #[test]
    fn the_tiles_of_an_earlier_release_keep_their_places() {
        let tiles =
            "{ tiles = ['3d', { vertical = true, tiles = ['axial', 'stack'] }], shares = [3, 1] }";
        let workspace = parsed(&format!("[viewer]\ntiles = {tiles}")).unwrap().viewer.unwrap();
        let tiling = workspace.tiling();
        let places: Vec<_> = tiling.places().iter().map(|(tile, at)| (tile.view, *at)).collect();
        let expected = [
            (Pane::Volume, [0.0, 0.0, 0.75, 1.0]),
            (Pane::Axial, [0.75, 0.0, 0.25, 0.5]),
            (Pane::Stack, [0.75, 0.5, 0.25, 0.5]),
        ];
        assert_eq!(places, expected);
    }
}
