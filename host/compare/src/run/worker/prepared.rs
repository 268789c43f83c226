//! What all the strategies on one subject share: the sources, their grid, the slices and the 3D view.

use voxfuse_process::metrics::Image;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::View;
use voxfuse_scene::{Evaluation, Scene};
use voxfuse_volume::{Bounds, Channels, Grid, Volume};

use super::context::Context;
use crate::comparison::Comparison;
use crate::error::{CompareError, Result};
use crate::pictures::{PictureFusion, WHITE, is_picture};
use crate::provenance::Input;
use crate::report::{CaseTiles, Gallery, Layout, OwnLook, Png, Shots, TileCutter};
use crate::results::Subject;
use crate::run::messages::Report;
use crate::scoring::{Scorer, as_mask};
use crate::strategy::Strategy;

/// The side of a 3D view in pixels, unless the comparison gives one.
const VIEW_SIDE: u32 = 384;

pub(super) struct PreparedSources {
    /// The comparison's scene without the volumes that were fused elsewhere.
    pub scene: Scene,
    pub scorer: Scorer,
    pub grid: Grid,
    pub picture_fusion: PictureFusion,
    /// Where the report's slices lie, if it has any.
    pub layout: Option<Layout>,
    /// Where the figure's slice lies, if this subject is in it.
    pub cutter: Option<TileCutter>,
    /// The 3D view, and each source as it looks in it.
    view: Result<View>,
    pub source_views: Vec<Image>,
}

impl PreparedSources {
    /// Reads the sources and, unless an earlier worker has, reports on them.
    pub fn read(context: &Context) -> Result<Self> {
        let comparison = context.comparison;
        context.announce(None, "reading the sources");
        let mut scene = scene_of_sources(comparison)?;
        let run = context.evaluate(&scene)?;
        let originals = comparison.sources.iter().map(|name| run.volume(name));
        let originals = originals.collect::<Result<Vec<_>, _>>()?;
        let mask = comparison.mask.as_ref().map(|name| run.volume(name)).transpose()?;
        let grid = run.common_grid(&comparison.fusion(&Strategy::default()))?;
        let registry = context.pipeline.registry();
        let scorer = Scorer::new(&comparison.scoring, &registry)?;
        let unfused = comparison.candidate("", grid);
        let images = scorer.source_images(&run, &unfused, &grid, context.progress)?;

        let mut subject =
            Subject { shape: grid.shape(), spacing: grid.spacing(), ..Subject::default() };
        let named = comparison.sources.iter().zip(&originals);
        let named = named.chain(comparison.mask.iter().zip(&mask));
        subject.inputs = named.map(|(name, volume)| Input::of(name, volume)).collect();
        let is_first_worker = context.assignment.first_strategy == 0;
        let mut cutter = None;
        if context.assignment.cuts_tiles {
            let cutter = cutter.insert(tile_cutter(comparison, &grid, &originals, mask.as_ref())?);
            if is_first_worker {
                let tiles = source_tiles(comparison, &run, cutter, &images)?;
                context.send(Report::Cut(Box::new(tiles)));
            }
        }
        drop(run);

        let layout = match comparison.slices {
            0 => None,
            count => Some(slice_layout(&grid, &originals, mask.as_ref(), count)?),
        };
        let options = comparison.fuse_options();
        let picture_fusion =
            PictureFusion::prepare(&mut scene, &comparison.sources, originals, options, &registry)?;
        let no_view = "2D pictures have no 3D view, and so only the voxel stage";
        let view = Err(CompareError::Sources(no_view.into()));
        let mut prepared = Self {
            scene,
            scorer,
            grid,
            picture_fusion,
            layout,
            cutter,
            view,
            source_views: Vec::new(),
        };

        let mut pictures = Vec::new();
        if !is_picture(&grid) && (prepared.layout.is_some() || comparison.scores_views()) {
            context.announce(None, "drawing the sources");
            match prepared.draw_sources(context) {
                Ok(drawn) => pictures = drawn,
                Err(error) => {
                    subject.notes.push(format!("there are no 3D views: {error}"));
                    prepared.view = Err(error);
                }
            }
        }
        prepared.source_views = pictures.iter().map(as_image).collect::<Result<_>>()?;
        context.collect_notices(is_picture(&grid), &mut subject.notes, &mut subject.warnings);
        if is_first_worker {
            let gallery = prepared.gallery(comparison, &images, &pictures);
            context.send(Report::Prepared(Box::new(subject), gallery));
        }
        Ok(prepared)
    }

    /// The 3D view that every picture has, or why there is none.
    pub fn view(&self) -> Result<&View> {
        self.view.as_ref().map_err(|error| CompareError::Sources(error.to_string()))
    }

    /// Settles the camera and the cuts on the sources, for every later picture.
    fn draw_sources(&mut self, context: &Context) -> Result<Vec<Picture>> {
        let sources = &context.comparison.sources;
        let mut scene = self.scene.clone();
        if scene.view.cuts.is_empty() {
            let mut alone = scene.clone();
            alone.sources.retain(|name, _| sources.contains(name));
            scene.view.cuts = alone.for_display(&context.pipeline.registry())?.view.cuts;
        }
        scene.view.size.get_or_insert([VIEW_SIDE; 2]);
        scene.view.legend = Some(false);
        scene.view.turntable = None;
        scene.view.slices = None;
        let view = context.evaluate(&scene)?.fixed_view()?;
        let pictures = sources.iter().map(|name| context.draw(&self.scene, name, &view)).collect();
        self.view = Ok(view);
        pictures
    }

    /// The report's pictures, so far those of the sources.
    fn gallery(
        &self,
        comparison: &Comparison,
        images: &[Image],
        views: &[Picture],
    ) -> Option<Gallery> {
        let layout = self.layout.as_ref()?;
        let shoot = |(index, name): (usize, &String)| Shots {
            source: true,
            view: views.get(index).map(Png::of),
            ..layout.shoot(name, &images[index])
        };
        let items = comparison.sources.iter().enumerate().map(shoot).collect();
        Some(Gallery { planes: layout.planes.clone(), items })
    }
}

fn scene_of_sources(comparison: &Comparison) -> Result<Scene> {
    let mut scene = comparison.scene.clone();
    scene.sources.retain(|name, _| !comparison.is_outside(name));
    if let Some(mask) = comparison.mask.as_ref().and_then(|name| scene.sources.get_mut(name)) {
        as_mask(mask);
    }
    scene.sources.keys().try_for_each(|name| comparison.require_file(name))?;
    scene.view.show.clone_from(&comparison.sources);
    Ok(scene)
}

/// Slices show what all the sources cover, and are spread over the mask if there is one.
fn slice_layout(
    grid: &Grid,
    sources: &[Volume],
    mask: Option<&Volume>,
    count: usize,
) -> Result<Layout> {
    if is_picture(grid) {
        return Layout::of_picture(grid);
    }
    let frame = shared_field(grid, sources);
    let masked = mask.and_then(|mask| mask.bounds_where(|value| value.abs() > 0.0));
    let focus = masked.map_or(frame, |masked| narrowed(frame, masked));
    Layout::of_volume(frame, focus, grid.finest_spacing(), count)
}

fn tile_cutter(
    comparison: &Comparison,
    grid: &Grid,
    sources: &[Volume],
    mask: Option<&Volume>,
) -> Result<TileCutter> {
    if is_picture(grid) {
        return TileCutter::of_picture(grid, mask, &comparison.figure);
    }
    TileCutter::of_volume(grid, shared_field(grid, sources), mask, &comparison.figure)
}

fn source_tiles(
    comparison: &Comparison,
    run: &Evaluation,
    cutter: &TileCutter,
    images: &[Image],
) -> Result<CaseTiles> {
    let plane = comparison.figure.plane.unwrap_or_default();
    let mut tiles = CaseTiles { plane, at_mm: comparison.figure.at_mm, ..CaseTiles::default() };
    for (name, image) in comparison.sources.iter().zip(images) {
        let mut tile = cutter.cut(image);
        tile.look = OwnLook::of(run, name)?;
        tiles.sources.push(tile);
    }
    Ok(tiles)
}

/// What the grid and all the sources cover.
fn shared_field(grid: &Grid, sources: &[Volume]) -> Bounds {
    sources.iter().map(|source| source.grid().bounds()).fold(grid.bounds(), narrowed)
}

/// What `bounds` shares with `other`, or all of it if that is nothing.
fn narrowed(bounds: Bounds, other: Bounds) -> Bounds {
    let shared = Bounds { min: bounds.min.max(other.min), max: bounds.max.min(other.max) };
    if shared.size().min_element() > 0.0 { shared } else { bounds }
}

/// A 3D view, to be scored.
pub(super) fn as_image(picture: &Picture) -> Result<Image> {
    let [width, height] = picture.size();
    let grid = Grid::with_spacing([width, height, 1], [1.0; 3])?;
    let samples = picture.pixels().as_flattened().to_vec();
    let volume = Volume::with_channels(grid, samples, Channels::Rgba)?;
    Ok(Image { volume, ends: [0.0, WHITE] })
}
