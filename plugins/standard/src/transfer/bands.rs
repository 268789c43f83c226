//! The parameters that choose bands, and the table that holds them.

use voxfuse_plugin::prelude::*;

use super::band::Band;
use super::presets::{self, Preset};
use crate::colour_tables::NamedTable;

#[derive(Params)]
struct Shade {
    #[param(default = 0.0)]
    value: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    red: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    green: f32,
    #[param(default = 0.0, min = 0, max = 1)]
    blue: f32,
}

/// A band as users write it.
#[derive(Params)]
struct BandRecord {
    /// The layer's name.
    name: String,
    /// Rises from, full from, falls from, gone at; or the first two.
    #[param(required)]
    corners: Vec<f32>,
    #[param(colour, default = [0.9; 3])]
    colour: [f32; 3],
    /// Spread over the corners.
    colour_table: Option<NamedTable>,
    /// Colours at given values, in place of those.
    #[param(table)]
    shades: Vec<Shade>,
    /// Of a 1 mm slab.
    #[param(default = 0.5, min = 0, max = 1)]
    opacity: f32,
    hidden: bool,
}

impl BandRecord {
    fn into_band(mut self) -> Result<Band> {
        let name = &self.name;
        let given = &self.corners[..];
        let corners = match *given {
            [start, full] if start <= full => [start, full, f32::INFINITY, f32::INFINITY],
            [start, full, fading, end] if given.is_sorted() => [start, full, fading, end],
            _ => {
                let why = format!("the `corners` of `{name}` must be two or four rising values");
                return Err(why.into());
            }
        };
        let mut band = Band::new(name, corners, self.colour, self.opacity);
        band.hidden = self.hidden;
        if !self.shades.is_empty() {
            self.shades.sort_by(|a, b| a.value.total_cmp(&b.value));
            let stop = |shade: &Shade| (shade.value, [shade.red, shade.green, shade.blue]);
            band.colours = self.shades.iter().map(stop).collect();
        } else if let Some(NamedTable(table)) = self.colour_table {
            band = band.shaded([given[0], given[given.len() - 1]], &table.colours());
        }
        Ok(band)
    }
}

#[derive(Params)]
struct Settings {
    /// A set of bands; `auto` goes by the volume.
    #[param(editor = Editor::Preset)]
    preset: Preset,
    /// Bands of your own. With a named preset they are added, replacing those of their names.
    #[param(editor = Editor::Bands)]
    bands: Vec<BandRecord>,
}

/// Declares `preset` and `bands`.
pub fn declare(declaration: Declaration) -> Declaration {
    declaration.params::<Settings>()
}

/// The bands that the parameters ask for.
pub fn chosen(job: &Job) -> Result<Vec<Band>> {
    let Settings { preset, bands: records } = job.settings()?;
    let mut bands = match preset {
        Preset::Auto if !records.is_empty() => Vec::new(),
        _ => presets::bands(&preset, job.source(0))?,
    };
    let own: Vec<Band> = records.into_iter().map(BandRecord::into_band).collect::<Result<_>>()?;
    bands.retain(|band| own.iter().all(|own| own.name != band.name));
    bands.extend(own);
    Ok(bands)
}

/// An empty table that reaches a column beyond all that changes in `bands`, so that a band with an
/// upright side has ended at the table's end.
pub fn table(bands: &[Band], columns: usize) -> Layers {
    let marks = bands
        .iter()
        .flat_map(|band| band.corners.into_iter().chain(band.colours.iter().map(|stop| stop.0)));
    table_around(marks, columns)
}

/// An empty table that reaches a column beyond the finite `marks`.
pub fn table_around(marks: impl Iterator<Item = f32>, columns: usize) -> Layers {
    let extend = |[min, max]: [f32; 2], mark: f32| [min.min(mark), max.max(mark)];
    let [min, max] = marks.filter(|mark| mark.is_finite()).fold([f32::MAX, f32::MIN], extend);
    let column = max / (columns - 3) as f32 - min / (columns - 3) as f32;
    Layers::new(
        (min - column).next_down().max(f32::MIN),
        (max + column).next_up().min(f32::MAX),
        columns,
    )
}
