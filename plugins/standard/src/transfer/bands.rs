//! A band of values with a colour and a trapezoid of opacity, and the parameters that choose bands.

use voxfuse_plugin::prelude::*;

use super::presets;
use crate::colour_tables;
use crate::maths::colour::with_opacity;
use crate::maths::{interpolate, ramp};

/// One layer of a transfer function.
pub struct Band {
    pub name: String,
    /// The values at which opacity starts to rise, is full, starts to fall and is gone. The last
    /// two are infinite in a band that has no upper end.
    pub corners: [f32; 4],
    pub opacity: f32,
    /// Colours at rising values.
    pub colours: Vec<(f32, [f32; 3])>,
    pub hidden: bool,
}

impl Band {
    /// A visible band of one colour.
    pub fn new(name: &str, corners: [f32; 4], colour: [f32; 3], opacity: f32) -> Self {
        Self {
            name: name.into(),
            corners,
            opacity,
            colours: vec![(corners[0], colour)],
            hidden: false,
        }
    }

    /// Replaces its colour by several, spread evenly over `start..=end`.
    pub fn shaded(self, [start, end]: [f32; 2], colours: &[[f32; 3]]) -> Self {
        let last = (colours.len() - 1) as f32;
        let value = |stop: usize| start * (1.0 - stop as f32 / last) + end * (stop as f32 / last);
        Self { colours: (0..).map(value).zip(colours.iter().copied()).collect(), ..self }
    }

    /// Its colour and opacity at a value.
    pub fn at(&self, value: f32) -> Rgba {
        let [start, full, fading, end] = self.corners;
        let fall = if value > fading { ramp(fading, end, value) } else { 0.0 };
        let opacity = self.opacity * ramp(start, full, value) * (1.0 - fall);
        with_opacity(interpolate(&self.colours, value), opacity)
    }

    fn from_record(record: &Params) -> Result<Self> {
        let (name, given) = (record.text("name")?, record.list("corners")?);
        let corners = match given[..] {
            [start, full] if start <= full => [start, full, f32::INFINITY, f32::INFINITY],
            [start, full, fading, end] if given.is_sorted() => [start, full, fading, end],
            _ => {
                return Err(
                    format!("the `corners` of `{name}` must be two or four rising values").into()
                );
            }
        };
        let band = Self::new(name, corners, record.colour("colour")?, record.number("opacity")?);
        let band = Self { hidden: record.flag("hidden")?, ..band };
        let shades = stops::<4, 3>(record.table("shades")?);
        if !shades.is_empty() {
            return Ok(Self { colours: shades, ..band });
        }
        if !record.is_set("colour_table") {
            return Ok(band);
        }
        let table =
            colour_tables::find(record.choice("colour_table")?).ok_or("no such colour table")?;
        Ok(band.shaded([given[0], given[given.len() - 1]], &table.colours()))
    }
}

/// A table whose rows are a value and then these `parts`, each in 0..1.
pub fn stops_param<const N: usize>(name: &str, parts: [&str; N]) -> Param {
    let parts = parts.map(|part| Param::number(part, 0.0).range(0.0, 1.0));
    Param::table(name, [Param::number("value", 0.0)].into_iter().chain(parts))
}

/// The rows of such a table, in order of value.
pub fn stops<const ROW: usize, const N: usize>(rows: Vec<[f32; ROW]>) -> Vec<(f32, [f32; N])> {
    let mut stops: Vec<_> =
        rows.iter().map(|row| (row[0], std::array::from_fn(|part| row[1 + part]))).collect();
    stops.sort_by(|a, b| a.0.total_cmp(&b.0));
    stops
}

/// Declares `preset` and `bands`.
pub fn declare(declaration: Declaration) -> Declaration {
    let fields = [
        Param::text("name", "").required().help("The layer's name"),
        Param::list("corners")
            .required()
            .help("Rises from, full from, falls from, gone at; or the first two"),
        Param::colour("colour", [0.9; 3]),
        Param::choice("colour_table", colour_tables::names())
            .optional()
            .help("Spread over the corners"),
        stops_param("shades", ["red", "green", "blue"])
            .help("Colours at given values, in place of those"),
        Param::number("opacity", 0.5).range(0.0, 1.0).help("Of a 1 mm slab"),
        Param::flag("hidden", false),
    ];
    declaration
        .param(
            Param::choice("preset", presets::NAMES)
                .editor(Editor::Preset)
                .help("A set of bands; `auto` goes by the volume"),
        )
        .param(Param::records("bands", fields).editor(Editor::Bands).help(
            "Bands of your own. With a named preset they are added, replacing those of their names",
        ))
}

/// The bands that the parameters ask for.
pub fn chosen(job: &Job) -> Result<Vec<Band>> {
    let (preset, records) = (job.params().choice("preset")?, job.params().records("bands")?);
    let mut bands = match preset {
        "auto" if !records.is_empty() => Vec::new(),
        _ => presets::bands(preset, job.source(0))?,
    };
    let own: Vec<Band> = records.iter().map(Band::from_record).collect::<Result<_>>()?;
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
