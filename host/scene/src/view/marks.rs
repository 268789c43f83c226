//! What the user has marked on the anatomy, over the slices that are written to files.

use voxfuse_figure::{LegendEntry, Outline, Panel, Pixel, pixel};

use crate::canvas::Picture;
use crate::document::Ruler;
use crate::{Evaluation, Result, Scene, Slice};

const RULER_COLOUR: Pixel = [Ruler::COLOUR[0], Ruler::COLOUR[1], Ruler::COLOUR[2], u8::MAX];

/// The lines around one region, in the pixels of a slice.
struct Section {
    loops: Vec<Vec<[f64; 2]>>,
    colour: Pixel,
}

/// Gives the panel of `slice` the outlines and rulers that lie in it.
pub(super) fn add(run: &Evaluation, slice: &Slice, panel: &mut Panel) -> Result<()> {
    let in_shares = |point: &[f64; 2]| [0, 1].map(|n| (point[n] / slice.size[n] as f64) as f32);
    for Section { loops, colour } in sections(run, slice)? {
        let loops = loops.iter().map(|points| points.iter().map(in_shares).collect());
        panel.outlines.push(Outline::through(loops.collect(), colour));
    }
    for ruler in rulers(run, slice)? {
        let ends = ruler.ends().map(|end| slice.pixel_of(end));
        let drawn = voxfuse_figure::Ruler::between(ends, slice.size, ruler.label(), RULER_COLOUR);
        panel.rulers.push(drawn);
    }
    Ok(())
}

/// Paints the same into the plain picture of `slice`.
pub(super) fn paint(run: &Evaluation, slice: &Slice, picture: &mut Picture) -> Result<()> {
    for Section { loops, colour } in sections(run, slice)? {
        loops.iter().for_each(|points| picture.polyline(points, colour));
    }
    for ruler in rulers(run, slice)? {
        picture.ruler(ruler.ends().map(|end| slice.pixel_of(end)), &ruler.label(), RULER_COLOUR);
    }
    Ok(())
}

/// The regions that a figure of slices outlines.
pub(super) fn legend(run: &Evaluation) -> Vec<LegendEntry> {
    let entry =
        |(name, colour): (&String, _)| LegendEntry { name: name.clone(), colour, is_line: true };
    visible_regions(run.scene).map(entry).collect()
}

fn visible_regions(scene: &Scene) -> impl Iterator<Item = (&String, Pixel)> {
    let visible = scene.regions.iter().filter(|(_, region)| region.visible != Some(false));
    visible.map(|(name, _)| {
        let [red, green, blue] = scene.region_colour(name).map(|level| level as f32);
        (name, pixel([red, green, blue, 1.0]))
    })
}

/// The visible regions that `slice` cuts.
fn sections(run: &Evaluation, slice: &Slice) -> Result<Vec<Section>> {
    let mut sections = Vec::new();
    for (name, colour) in visible_regions(run.scene) {
        let outline = run.region(name)?.outline(slice);
        let in_pixels = |points: Vec<_>| points.into_iter().map(|it| slice.pixel_of(it)).collect();
        let loops: Vec<_> = outline.into_iter().map(in_pixels).collect();
        if !loops.is_empty() {
            sections.push(Section { loops, colour });
        }
    }
    Ok(sections)
}

/// The rulers whose ends are both nearer to `slice` than to the next, in the finest source.
fn rulers(run: &Evaluation, slice: &Slice) -> Result<Vec<Ruler>> {
    if run.scene.rulers.is_empty() {
        return Ok(Vec::new());
    }
    let volumes = run.scene.sources.iter().filter(|(_, source)| !source.is_mesh());
    let grids = volumes.map(|(name, _)| run.grid(name)).collect::<Result<Vec<_>>>()?;
    let step_mm = voxfuse_volume::Grid::finest(&grids).map_or(1.0, |grid| slice.step_mm(&grid));
    let is_in_slice = |end| slice.distance_mm(end) < step_mm / 2.0;
    let rulers = run.scene.rulers.values().copied();
    Ok(rulers.filter(|ruler| ruler.ends().into_iter().all(is_in_slice)).collect())
}
