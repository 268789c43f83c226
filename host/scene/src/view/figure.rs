//! A scene's view as a figure for print.
//!
//! The pictures are those of the plain view. What that writes into their pixels, such as letters,
//! scale bars and the legend, is here handed to the figure as text and lines.

use voxfuse_figure::{
    Case, ColourBar, Figure, FigureError, FigureStyle, Heading, LegendEntry, Outline, Panel,
    PanelGrid, pixel,
};
use voxfuse_look::{rgb, rgba};
use voxfuse_render::{Frame, Lens};

use super::slices::{Montage, label_ids};
use super::{layout, legend, marks};
use crate::document::Slices;
use crate::pipeline::Item;
use crate::{Evaluation, Notice, Result, SceneError, Slice, ValueBar};

/// The pixels across a whole row of slices, which is 180 mm at over 400 dots per inch.
const ROW_PIXELS: usize = 3000;
/// One slice alone is printed less wide.
const MOST_SLICE_PIXELS: usize = 1400;
/// The border around the anatomy, for the letters of the sides, as a share of its longer side.
const BORDER: f64 = 0.07;
/// Up to this many structures are listed and outlined with lines even if the scene does not ask.
const FEW_LABELS: usize = 12;

impl Evaluation<'_> {
    /// The view as a figure in the style of its `figure` table, with real text and a printed size.
    pub fn figure(&self) -> Result<Figure> {
        let style = self.scene.view.figure.clone().unwrap_or_default();
        check_names(self, &style)?;
        let figure = match &self.scene.view.layout {
            Some(tiles) => layout::figure(self, tiles, &style)?,
            None => grid_figure(self, style)?,
        };
        if let Some(warning) = figure.warning() {
            self.tell(Notice::warning(warning));
        }
        Ok(figure)
    }

    pub(super) fn figure_mistake(&self, error: &FigureError) -> SceneError {
        self.scene.mistake(&["view", "figure", error.key()], error)
    }
}

/// The figure of a view that is slices, or one picture of rays.
fn grid_figure(run: &Evaluation, mut style: FigureStyle) -> Result<Figure> {
    let view = &run.scene.view;
    let mut grid = match &view.slices {
        Some(slices) => slice_panels(run, slices, &mut style)?,
        None => ray_panels(run, &style)?,
    };
    grid.is_transparent = view.background()[3] == 0.0;
    grid.legend = legend_of(run, &style, view.slices.is_some())?;
    grid.figure(&style).map_err(|error| run.figure_mistake(&error))
}

/// The labels and regions that are shown, if they are few or asked for, and perhaps the layers.
pub(super) fn legend_of(
    run: &Evaluation,
    style: &FigureStyle,
    is_sliced: bool,
) -> Result<Vec<LegendEntry>> {
    let has_layers = run.scene.view.legend == Some(true) && !is_sliced;
    let entries = if has_layers { legend::entries(run)? } else { legend::label_entries(run)? };
    let regions = if is_sliced { marks::legend(run) } else { Vec::new() };
    if !run.scene.view.legend.unwrap_or(entries.len() + regions.len() <= FEW_LABELS) {
        return Ok(Vec::new());
    }
    let entry = |(name, colour): (String, _)| LegendEntry {
        name: style.name_of(&name).to_owned(),
        colour,
        is_line: false,
    };
    Ok(entries.into_iter().map(entry).chain(regions).collect())
}

/// A misspelt name would otherwise be printed as it was, without a word.
fn check_names(run: &Evaluation, style: &FigureStyle) -> Result<()> {
    if style.names.is_empty() && style.units.is_empty() {
        return Ok(());
    }
    let entries = legend::entries(run)?;
    let known = run.scene.names().chain(entries.iter().map(|(name, _)| name.as_str()));
    let checked = FigureError::check_names(
        style.names.keys().chain(style.units.keys()),
        &known.collect::<Vec<_>>(),
    );
    checked.map_err(|error| run.figure_mistake(&error))
}

/// The picture of `frame`, and if it `is_annotated` its sides and scale.
pub(super) fn ray_panel(run: &Evaluation, frame: &Frame, is_annotated: bool) -> Result<Panel> {
    let (picture, _) = run.cast(frame, &mut |_| {})?;
    let mut panel = Panel::new(picture.into());
    if is_annotated {
        let [right, up, _] = frame.camera.axes();
        panel.axes = Some([right, up]);
        // In perspective no one length is true.
        if let Lens::Parallel { height_mm } = frame.camera.lens {
            panel.pixel_mm = Some(height_mm / f64::from(frame.size[1]));
        }
    }
    Ok(panel)
}

/// A slice through what is shown with its outlines and rulers, and perhaps its sides and scale.
pub(super) fn slice_panel(run: &Evaluation, slice: &Slice, is_annotated: bool) -> Result<Panel> {
    let mut panel = Panel::new(run.slice(&run.scene.shown(), slice)?.into());
    panel.outlines = label_outlines(run, slice)?;
    marks::add(run, slice, &mut panel)?;
    panel.axes = is_annotated.then(|| slice.axes());
    panel.pixel_mm = is_annotated.then_some(slice.pixel_mm);
    Ok(panel)
}

fn ray_panels(run: &Evaluation, style: &FigureStyle) -> Result<PanelGrid> {
    let mut panel =
        ray_panel(run, &run.one_off_frame()?, run.scene.view.annotations == Some(true))?;
    // Rays are lit and mixed, so a bar is true only of cut faces and of some projections.
    if style.colour_bars == Some(true) {
        panel.bars = colour_bars(run.shown(), style)?;
    }
    let case = Case { panels: vec![Some(panel)], ..Case::default() };
    Ok(PanelGrid { columns: vec![Heading::default()], cases: vec![case], ..PanelGrid::default() })
}

/// A panel for each slice. `style` gets the slices' columns, and its insets follow their crop.
fn slice_panels(run: &Evaluation, slices: &Slices, style: &mut FigureStyle) -> Result<PanelGrid> {
    let montage = Montage::of(run, slices)?;
    style.columns = style.columns.or(slices.columns);
    let mut counted = montage.cell;
    if slices.height_mm.is_none() && slices.centre_mm.is_none() && style.crop.is_none() {
        counted = cropped(&montage, style);
    }
    let across = style.columns.unwrap_or(montage.positions.len().min(4));
    let wanted_pixels = (ROW_PIXELS / across).min(MOST_SLICE_PIXELS);
    let enlargement = wanted_pixels.div_ceil(counted.size[0].max(counted.size[1]));
    let mut cell = counted;
    cell.size = counted.size.map(|side| side * enlargement);
    cell.pixel_mm /= enlargement as f64;

    let is_annotated = run.scene.view.annotations != Some(false);
    let bars = colour_bars(run.shown(), style)?;
    let mut columns = Vec::new();
    let mut case = Case::default();
    for (n, position) in montage.positions.iter().enumerate() {
        run.progress.report("Slicing", n as f64 / montage.positions.len() as f64)?;
        let slice = montage.slice(cell, *position);
        let mut panel = slice_panel(run, &slice, is_annotated)?;
        panel.counted_size = counted.size;
        panel.bars.clone_from(&bars);
        columns.push(if is_annotated {
            Heading::new(slice.position())
        } else {
            Heading::default()
        });
        case.panels.push(Some(panel));
    }
    Ok(PanelGrid { columns, cases: vec![case], ..PanelGrid::default() })
}

/// The montage's cell without the empty bands that filling a picture of a given size leaves. Insets
/// in pixels were read off the plain picture, so they are moved along; if one lies in a band, the
/// cell stays whole.
fn cropped(montage: &Montage, style: &mut FigureStyle) -> Slice {
    let mut cell = montage.cell;
    let extent = montage.extent_mm();
    let border = BORDER * extent[0].max(extent[1]);
    let bands = [0, 1].map(|axis| {
        let needed = (extent[axis] + 2.0 * border) / cell.pixel_mm;
        ((cell.size[axis] as f64 - needed) / 2.0).floor().max(0.0) as usize
    });
    let size = [0, 1].map(|axis| cell.size[axis] - 2 * bands[axis]);
    let moved = style.insets.iter().map(|inset| inset.within_crop(bands, size));
    if let Some(insets) = moved.collect() {
        style.insets = insets;
        cell.size = size;
    }
    cell
}

/// Lines over the outlines that the slice has as single pixels, which would be too fine to print.
fn label_outlines(run: &Evaluation, slice: &Slice) -> Result<Vec<Outline>> {
    let grid = slice.grid()?;
    let mut outlines = Vec::new();
    for item in run.shown() {
        let is_outlined =
            item.look().labels.as_ref().and_then(|labels| labels.outline) != Some(false);
        if item.is_mesh() || !item.draws_labels()? || !is_outlined {
            continue;
        }
        let mut table = item.label_table()?;
        table.retain(|_, label| label.colour[3] > 0.0);
        let volume = item.volume_to_slice(&grid)?.filter(|_| table.len() <= FEW_LABELS);
        let Some(volume) = volume else { continue };
        let ids = label_ids(&volume, &grid);
        for (id, label) in table.into_iter().filter(|(id, _)| ids.contains(&f64::from(*id))) {
            let coverage: Vec<f32> =
                ids.iter().map(|own| f32::from(*own == f64::from(id))).collect();
            let colour = pixel(rgba(rgb(label.colour), 1.0));
            outlines.push(Outline::around(&coverage, slice.size, colour));
        }
    }
    Ok(outlines)
}

/// The bars of all that is shown, of which the first may be in inverse grey.
pub(super) fn colour_bars_of_view(run: &Evaluation, style: &FigureStyle) -> Result<Vec<ColourBar>> {
    let mut items = run.shown();
    items.retain(|item| !item.is_mesh());
    let Some(first) = items.first().copied().filter(|_| run.scene.view.is_inverse) else {
        return colour_bars(items, style);
    };
    let mut bars = Vec::new();
    if let Some(own) = bars_of(first, style)?.first() {
        bars.push(first.slice_appearance()?.inverse_bar(&own.title));
    }
    bars.extend(colour_bars(items.split_off(1), style)?);
    Ok(bars)
}

/// A bar for each scale that the colours of `items` stand for, in its own unit.
fn colour_bars(items: Vec<Item>, style: &FigureStyle) -> Result<Vec<ColourBar>> {
    let mut bars = Vec::new();
    for item in items {
        for bar in bars_of(item, style)? {
            if !bars.contains(&bar) {
                bars.push(bar);
            }
        }
    }
    Ok(bars)
}

fn bars_of(item: Item, style: &FigureStyle) -> Result<Vec<ColourBar>> {
    let titled = |ValueBar { bar, unit }| {
        let unit = style.units.get(&bar.title).or(unit.as_ref());
        let title = ColourBar::title_of(style.name_of(&bar.title), unit.map(String::as_str));
        ColourBar { title, ..bar }
    };
    Ok(item.value_bars()?.into_iter().map(titled).collect())
}
