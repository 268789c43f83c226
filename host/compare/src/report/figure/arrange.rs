//! From tiles to a figure: giving them colours, names and places.

use voxfuse_figure::{
    Case, ColourBar, Figure, FigureStyle, Heading, LegendEntry, Panel, PanelGrid, Raster, pixel,
};
use voxfuse_look::{ColourTable, rgb, rgba};
use voxfuse_plugin::Curve;
use voxfuse_volume::{DAffine3, DVec3, Grid, Interpolation, Resampler, Volume};

use super::cutter::MASK_COLOUR;
use super::tile::{CaseTiles, Tile};
use crate::comparison::{Comparison, FigureColumn};
use crate::error::Result;
use crate::pictures::WHITE;
use crate::privacy::MASK;
use crate::report::gallery::resized;

/// A slice of a volume is enlarged until its longer side has this many pixels. Its values are
/// interpolated; a viewer would interpolate the colours, and make some that no value has.
const SHORTEST_SIDE: usize = 400;

/// The slices of `cases` by the comparison's sources and strategies. None without any.
pub(super) fn slices(
    comparison: &Comparison,
    cases: &[CaseTiles],
    style: &FigureStyle,
) -> Result<Option<Figure>> {
    let mut columns = comparison.figure_columns();
    // A strategy of the sample or the image stage makes no volume for any case.
    columns.retain(|column| cases.iter().any(|case| tile_of(case, column).is_some()));
    if columns.is_empty() {
        return Ok(None);
    }
    let options = &comparison.figure;
    let colour_tables = columns.iter().map(|column| comparison.figure_colours(column));
    let colour_tables = colour_tables.collect::<Result<Vec<_>>>()?;

    let mut grid = PanelGrid::default();
    let mut has_outline = false;
    for case in cases {
        let mut row = Case::default();
        row.heading.title =
            case.subject.as_deref().map_or("", |name| style.name_of(name)).to_owned();
        for (column, colour_table) in columns.iter().zip(&colour_tables) {
            let Some(tile) = tile_of(case, column) else {
                row.panels.push(None);
                continue;
            };
            let window = column.chosen(&options.windows).copied();
            let mut panel = panel_of(tile, window, colour_table.clone());
            if let Some(panel) = panel.as_mut().filter(|_| options.outline != Some(false)) {
                panel.outlines.extend(tile.place.mask.clone().filter(|mask| !mask.is_empty()));
                has_outline |= !panel.outlines.is_empty();
            }
            if let Some(unit) = column.chosen(&style.units) {
                let bars = panel.iter_mut().flat_map(|panel| &mut panel.bars);
                bars.for_each(|bar| bar.title.clone_from(unit));
            }
            if let Some(in_patient) = &tile.place.in_patient {
                row.heading.note.clone_from(&in_patient.position);
            }
            row.panels.push(panel);
        }
        grid.cases.push(row);
    }
    grid.columns = columns.iter().map(|column| heading_of(column, style)).collect();
    if has_outline {
        let name = style.name_of(MASK).to_owned();
        grid.legend.push(LegendEntry { name, colour: MASK_COLOUR, is_line: true });
    }
    Ok(Some(grid.figure(style)?))
}

/// The 3D view of each source and strategy that `view_of` has one for.
pub(super) fn views(
    comparison: &Comparison,
    view_of: impl Fn(&FigureColumn) -> Option<Raster>,
) -> Result<Option<Figure>> {
    let style = comparison.figure.style.for_whole_pictures();
    let mut grid = PanelGrid::default();
    let mut row = Case::default();
    for column in comparison.figure_columns() {
        if let Some(view) = view_of(&column) {
            grid.columns.push(heading_of(&column, &style));
            row.panels.push(Some(Panel::new(view)));
        }
    }
    grid.cases.push(row);
    Ok((!grid.columns.is_empty()).then(|| grid.figure(&style)).transpose()?)
}

fn heading_of(column: &FigureColumn, style: &FigureStyle) -> Heading {
    Heading::new(column.chosen(&style.names).unwrap_or(&column.title))
}

fn tile_of<'a>(case: &'a CaseTiles, column: &FigureColumn) -> Option<&'a Tile> {
    match column.source {
        Some(index) => case.sources.get(index),
        None => case.results.get(&column.title),
    }
}

/// None if the tile is damaged.
fn panel_of(tile: &Tile, window: Option<[f64; 2]>, colours: Option<ColourTable>) -> Option<Panel> {
    let values = tile.values()?;
    let linear = |[low, high]: [f64; 2]| Curve::linear(low as f32, high as f32);
    let scored = || linear(tile.ends.unwrap_or([0.0, 1.0]));
    let tone_map = window.map(linear).or_else(|| tile.look.tone_map()).unwrap_or_else(scored);
    let mut panel = if tile.channels == 1 {
        let colours = colours.or_else(|| tile.look.colours.clone().map(ColourTable::new));
        scalar_panel(tile, values, &tone_map, colours)?
    } else {
        // What is missing is black.
        let shade = |colour: &[f32]| pixel(rgba([0, 1, 2].map(|n| tone_map.at(colour[n])), 1.0));
        let pixels = (tile.channels == 3).then(|| values.chunks(3).map(shade).collect())?;
        Panel::new(Raster::from_pixels(tile.place.size, pixels))
    };
    panel.counted_size = tile.place.counted_size;
    if let Some(in_patient) = &tile.place.in_patient {
        panel.pixel_mm = Some(in_patient.width_mm / panel.picture.size()[0] as f64);
        panel.axes = Some(in_patient.axes.map(DVec3::from));
    }
    Some(panel)
}

fn scalar_panel(
    tile: &Tile,
    mut values: Vec<f32>,
    tone_map: &Curve,
    colours: Option<ColourTable>,
) -> Option<Panel> {
    let is_picture = tile.place.in_patient.is_none();
    let is_plain_picture = is_picture && colours.is_none() && tile.unit.is_none();
    let mut size = tile.place.size;
    let factor = SHORTEST_SIDE.div_ceil(size[0].max(size[1]));
    if factor > 1 && !is_plain_picture {
        values = enlarged(values, size, factor)?;
        size = size.map(|side| side * factor);
    }
    let colours = colours.unwrap_or_else(ColourTable::grey);
    let shade = |value: f32| {
        let colour = if value.is_nan() { [0.0; 3] } else { colours.at(tone_map.at(value)) };
        pixel(rgba(colour, 1.0))
    };
    let mut panel = Panel::new(Raster::from_pixels(size, values.into_iter().map(shade).collect()));

    // That grey levels run from 0 to 255 needs no saying.
    let is_grey_levels = is_plain_picture && *tone_map == Curve::linear(0.0, WHITE as f32);
    if !is_grey_levels && tile.ends.is_some() {
        let lut = colours.over(tone_map);
        panel.bars.push(ColourBar {
            title: tile.unit.clone().unwrap_or_default(),
            range: lut.range(),
            colours: lut.entries().iter().copied().map(rgb).collect(),
        });
    }
    Some(panel)
}

fn enlarged(values: Vec<f32>, [width, height]: [usize; 2], factor: usize) -> Option<Vec<f32>> {
    let coarse = Grid::new([width, height, 1], DAffine3::IDENTITY).ok()?;
    let fine = resized(&coarse, [width * factor, height * factor]).ok()?;
    let volume = Volume::new(coarse, values).ok()?;
    let mut values = vec![0.0; fine.voxel_count()];
    Resampler::new(&volume, &fine, Interpolation::Linear).read_box(
        [0; 3],
        fine.shape(),
        &mut values,
    );
    Some(values)
}
