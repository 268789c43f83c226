//! A view of several tiles, as a figure.
//!
//! Each tile is evaluated as a scene of its own, and placed by the same [`Vantage`] as in the viewer.
//! A plain picture of a layout is that figure on dark paper, at the view's size in pixels, so there
//! is one way of drawing it.

use voxfuse_figure::{
    ColourBar, Figure, FigureStyle, Heading, LegendEntry, Mosaic, MosaicPage, Outline, Panel, Theme,
};
use voxfuse_loader::Kind;
use voxfuse_volume::{Bounds, DVec3};

use super::{camera, figure};
use crate::canvas::{Picture, Pixel, pixel};
use crate::document::{CompareMode, Layout, Pane, TileView, Tiling, Workspace};
use crate::tiles::{Sheet, Turn, Vantage};
use crate::{Evaluation, Result, Scene, Slice};

/// A plain picture is set as if printed about this wide, which suits its text to a screen.
const PICTURE_INCHES: f64 = 9.5;
/// Below this its text could not be read.
const LEAST_DPI: f64 = 110.0;
const MM_PER_INCH: f64 = 25.4;

/// Told from grey, from inverse grey and from the colours of uptake.
const CROSSHAIR_COLOUR: Pixel = [40, 190, 255, 255];
/// Where each arm of the crosshair starts and ends, in shares of a picture's shorter side.
const CROSSHAIR_ARM: [f64; 2] = [0.03, 0.09];

/// The layout as a figure in `style`.
pub(super) fn figure(run: &Evaluation, layout: &Layout, style: &FigureStyle) -> Result<Figure> {
    if style.crop.is_some() || !style.insets.is_empty() {
        let message = "a layout takes no crop or insets; leave them out, or draw slices instead";
        return Err(run.scene.mistake(&["view", "figure"], message));
    }
    let tiles = Tiles::of(run, layout)?;
    let mut page = tiles.with_slices(style)?;
    tiles.cast_rays(&mut page, 0.0)?;
    Ok(page.figure())
}

/// `count` pictures of the view's size, over which the projections and the 3D view go once round.
pub(super) fn pictures(run: &Evaluation, layout: &Layout, count: usize) -> Result<Vec<Picture>> {
    let view = &run.scene.view;
    let size = view.size().map(|side| side as usize);
    let dpi = (size[0] as f64 / PICTURE_INCHES).max(LEAST_DPI).round();
    let mut style = FigureStyle::default();
    style.dpi = Some(dpi as u32);
    style.width_mm = Some(size[0] as f64 / dpi * MM_PER_INCH);
    style.letters = Some(false);
    let is_light = Picture::filled([1, 1], pixel(view.background())).is_light();
    style.theme = Some(if is_light { Theme::Light } else { Theme::Dark });
    if style.check().is_err() {
        let message = "the picture is too small for a layout; give it a larger size";
        return Err(run.scene.mistake(&["view", "size"], message));
    }

    let tiles = Tiles::of(run, layout)?;
    let still = tiles.with_slices(&style)?;
    let picture_at = |n: usize| {
        run.progress.report("Drawing the tiles", n as f64 / count as f64)?;
        let mut page = still.clone();
        tiles.cast_rays(&mut page, 360.0 * n as f64 / count as f64)?;
        Ok(page.figure().to_raster().map_err(|error| run.figure_mistake(&error))?.into())
    };
    (0..count).map(picture_at).collect()
}

struct Tiles<'r> {
    run: &'r Evaluation<'r>,
    workspace: Workspace,
    tiles: Vec<Tile>,
}

struct Tile {
    pane: Pane,
    place: [f64; 4],
    /// What it draws, by the names of the whole scene.
    names: Vec<String>,
    scene: Scene,
    vantage: Vantage,
}

impl<'r> Tiles<'r> {
    fn of(run: &'r Evaluation<'r>, layout: &Layout) -> Result<Self> {
        let mut workspace = run.scene.viewer.clone().unwrap_or_default();
        workspace.crosshair_mm = workspace.crosshair_mm.filter(|at| DVec3::from(*at).is_finite());
        workspace.annotations &= run.scene.view.annotations != Some(false);
        // A crosshair that nobody has placed points at nothing.
        workspace.crosshair &=
            workspace.crosshair_mm.is_some() && run.scene.view.annotations != Some(false);
        let tiling = tiling_of(run, layout, &mut workspace)?;
        let crosshair = match workspace.crosshair_mm {
            Some(point) => point.into(),
            None => run.focus()?,
        };
        let anatomy = whole_anatomy(run)?;
        let whole = at_its_time(run)?;
        let spin = &workspace.projection;
        let tile_of = |(tile, place): (&TileView, [f64; 4])| {
            let names = whole.shown_in(tile, spin);
            let vantage = Vantage {
                anatomy,
                crosshair,
                turn: Turn::by_degrees(workspace.turn_deg),
                angle_deg: spin.angle_deg,
                framing: workspace.framings.get(&tile.view).copied().unwrap_or_default(),
            };
            let scene = whole.of_tile(tile, &names, spin, &run.registry);
            Tile { pane: tile.view, place, names, scene, vantage }
        };
        let tiles = tiling.places().into_iter().map(tile_of).collect();
        Ok(Self { run, workspace, tiles })
    }

    fn evaluate<'e>(&'e self, scene: &'e Scene) -> Result<Evaluation<'e>> {
        self.run.pipeline.evaluate(scene, self.run.progress)
    }

    /// The page with all that stands still.
    fn with_slices(&self, style: &FigureStyle) -> Result<MosaicPage> {
        let view = &self.run.scene.view;
        let [width, height] = view.size().map(f64::from);
        let mut mosaic = Mosaic {
            tiles: self.tiles.iter().map(|tile| (self.heading(tile, style), tile.place)).collect(),
            aspect: width / height,
            bars: Vec::new(),
            legend: Vec::new(),
            is_transparent: view.background()[3] == 0.0,
        };
        for tile in &self.tiles {
            let run = self.evaluate(&tile.scene)?;
            if self.workspace.annotations {
                add_new(&mut mosaic.bars, self.bars(tile, &run, style)?, look_alike);
            }
            let entries = figure::legend_of(&run, style, tile.pane.is_sliced())?;
            add_new(&mut mosaic.legend, entries, LegendEntry::eq);
        }
        let mut page = mosaic.set(style).map_err(|error| self.run.figure_mistake(&error))?;
        for (n, tile) in self.tiles.iter().enumerate().filter(|(_, tile)| tile.pane.is_sliced()) {
            let sheet = Sheet::of(tile.pane, &self.workspace, &tile.vantage, page.picture_size(n));
            page.fill(n, &self.slice_panels(tile, &sheet)?, sheet.columns);
        }
        Ok(page)
    }

    fn heading(&self, tile: &Tile, style: &FigureStyle) -> Heading {
        let scene = self.run.scene;
        let title_of = |name: &String| match scene.fusions.get(name) {
            // A strategy's name would not say what is fused, unless strategies are being compared.
            Some(fusion) if scene.fusions.len() == 1 && !style.names.contains_key(name) => {
                let sources = fusion.sources.iter().map(|source| style.name_of(source));
                sources.collect::<Vec<_>>().join(" + ")
            }
            _ => style.name_of(name).to_owned(),
        };
        let is_scan = |name: &&String| scene.look(name).is_some_and(|look| look.labels.is_none());
        let titles: Vec<String> = tile.names.iter().filter(is_scan).map(title_of).collect();
        let mut heading = Heading::new(titles.join(" + "));
        if let Some(plane) = tile.pane.plane().filter(|_| self.workspace.annotations) {
            heading.note = tile.vantage.plane(plane).position();
        } else if tile.pane == Pane::Stack && self.workspace.annotations {
            let slice = tile.vantage.plane(self.workspace.stack_plane);
            heading.note = slice.tilt_words().unwrap_or_default();
        } else if let Some(choice) = &tile.scene.view.projection
            && let Ok(plugin) = self.run.registry.get(Kind::Projection, &choice.plugin)
            && !tile.pane.is_sliced()
        {
            heading.note = plugin.declaration().title.to_lowercase();
        }
        heading
    }

    fn bars(&self, tile: &Tile, run: &Evaluation, style: &FigureStyle) -> Result<Vec<ColourBar>> {
        // Rays are lit, mixed or weighted, unless they keep the greatest value as by default.
        let is_plain_projection =
            tile.pane == Pane::Projection && self.workspace.projection.style.is_none();
        if tile.pane.is_sliced() || is_plain_projection {
            figure::colour_bars_of_view(run, style)
        } else {
            Ok(Vec::new())
        }
    }

    fn slice_panels(&self, tile: &Tile, sheet: &Sheet) -> Result<Vec<Panel>> {
        let run = self.evaluate(&tile.scene)?;
        let is_annotated = self.workspace.annotations;
        let mut panels = Vec::new();
        for (n, slice) in sheet.slices.iter().enumerate() {
            run.progress.check()?;
            let mut panel = figure::slice_panel(&run, slice, is_annotated && n == 0)?;
            if is_annotated && tile.pane == Pane::Stack {
                panel.caption = slice.distance_words();
            }
            if self.workspace.crosshair {
                panel.outlines.extend(crosshair_in(slice, &tile.vantage));
            }
            panels.push(panel);
        }
        Ok(panels)
    }

    /// Fills the projections and the 3D views, each turned further by `turn_deg`.
    fn cast_rays(&self, page: &mut MosaicPage, turn_deg: f64) -> Result<()> {
        let unreported = self.run.progress.unreported();
        for (n, tile) in self.tiles.iter().enumerate().filter(|(_, tile)| !tile.pane.is_sliced()) {
            let size = page.picture_size(n);
            let mut scene = tile.scene.clone();
            scene.view.size = Some(size.map(|side| side as u32));
            let run = self.run.pipeline.evaluate(&scene, &unreported)?;
            let mut frame = run.frame()?;
            frame.camera = if tile.pane == Pane::Projection {
                let angle_deg = tile.vantage.angle_deg + turn_deg;
                let turned = Vantage { angle_deg, ..tile.vantage };
                turned.rotating_camera(self.workspace.projection.axis, frame.size)
            } else {
                camera::turned(frame.camera, camera::turning_axis(&scene.view), turn_deg)
            };
            let mut panel = figure::ray_panel(&run, &frame, self.workspace.annotations)?;
            if self.workspace.crosshair
                && let Some((at, _)) = frame.camera.project(frame.size, tile.vantage.crosshair)
            {
                panel.outlines.push(crosshair(at, [[1.0, 0.0], [0.0, 1.0]], size));
            }
            page.fill(n, &[panel], 1);
        }
        Ok(())
    }
}

/// A source's own bar and its bar in a fusion are sampled differently, but may say the same.
fn look_alike(first: &ColourBar, second: &ColourBar) -> bool {
    const SAMPLES: usize = 64;
    const TOLERANCE: f32 = 0.02;
    let samples = |bar: &ColourBar| -> Vec<f32> {
        let last = bar.colours.len().saturating_sub(1);
        let colours = (0..=SAMPLES).filter_map(|n| bar.colours.get(n * last / SAMPLES));
        colours.flatten().copied().collect()
    };
    let mut pairs = samples(first).into_iter().zip(samples(second));
    first.title == second.title
        && first.range == second.range
        && pairs.all(|(one, other)| (one - other).abs() < TOLERANCE)
}

fn add_new<T>(list: &mut Vec<T>, more: Vec<T>, are_same: impl Fn(&T, &T) -> bool) {
    for item in more {
        if !list.iter().any(|known| are_same(known, &item)) {
            list.push(item);
        }
    }
}

/// The tiles that `layout` stands for.
fn tiling_of(run: &Evaluation, layout: &Layout, workspace: &mut Workspace) -> Result<Tiling> {
    let scene = run.scene;
    match layout {
        Layout::Viewer => Ok(on_screen(scene, workspace)),
        Layout::Hanging => {
            let mut modalities = std::collections::HashMap::new();
            for (name, _) in scene.sources.iter().filter(|(_, source)| !source.is_mesh()) {
                modalities.insert(name.as_str(), run.volume(name)?.meta().modality);
            }
            Ok(scene.hanging(|name| modalities.get(name).copied().unwrap_or_default()))
        }
        Layout::Tiles(tiling) => {
            let places = tiling.places();
            let mut names = places.iter().flat_map(|(tile, _)| &tile.show);
            match names.find(|name| scene.look(name).is_none()) {
                Some(name) => Err(scene.mistake(&["view", "layout"], scene.no_such_name(name))),
                None => Ok(tiling.clone()),
            }
        }
    }
}

/// What the viewer's window showed. A swipe or a difference becomes its two sides.
fn on_screen(scene: &Scene, workspace: &mut Workspace) -> Tiling {
    let comparison = &mut workspace.compare;
    comparison.of.retain(|name| scene.look(name).is_some());
    if comparison.mode != CompareMode::SideBySide {
        comparison.of.truncate(2);
    }
    if comparison.open && !comparison.of.is_empty() {
        let tile_of = |name: &String| TileView {
            show: vec![name.clone()],
            ..TileView::from(comparison.view)
        };
        let tiles: Vec<TileView> = comparison.of.iter().map(tile_of).collect();
        let [width, height] = scene.view.size().map(f64::from);
        let side = |columns: &usize| {
            (width / *columns as f64).min(height / tiles.len().div_ceil(*columns) as f64)
        };
        let columns = (1..=tiles.len()).max_by(|a, b| side(a).total_cmp(&side(b)));
        return Tiling::grid(&tiles, columns.unwrap_or(1));
    }
    let tiling = workspace.tile_alone().map_or_else(|| workspace.tiling(), Tiling::View);
    if tiling.places().is_empty() { Pane::Volume.into() } else { tiling }
}

/// The box around the anatomy of every source, so that all tiles have one scale whatever they show.
fn whole_anatomy(run: &Evaluation) -> Result<Bounds> {
    let volumes = run.scene.sources.iter().filter(|(_, source)| !source.is_mesh());
    let names: Vec<&str> = volumes.map(|(name, _)| name.as_str()).collect();
    if names.is_empty() { Ok(run.frame()?.bounds()) } else { run.anatomy_bounds(&names) }
}

/// The scene with the time of its evaluation written into it, for its tiles to start from.
fn at_its_time(run: &Evaluation) -> Result<Scene> {
    let mut scene = run.scene.clone();
    for (name, source) in &mut scene.sources {
        if let Some(frame) = run.graph.find(name).and_then(|node| node.frame) {
            scene.view.frame = Some(frame);
            if source.frame.is_none() && run.frames(name)? > 1 {
                source.all_frames = Some(true);
            }
        }
    }
    Ok(scene)
}

/// The crosshair, if it lies in `slice`, with its arms along the other two planes.
fn crosshair_in(slice: &Slice, vantage: &Vantage) -> Option<Outline> {
    if slice.distance_mm(vantage.crosshair) > slice.pixel_mm {
        return None;
    }
    let [right, up] = slice.axes();
    let arms = vantage.lines_in(slice.plane).map(|(_, line)| [line.dot(right), -line.dot(up)]);
    Some(crosshair(slice.pixel_of(vantage.crosshair), arms, slice.size))
}

/// Short arms either way along each of `directions`, which leave the point itself to be seen.
fn crosshair(
    at: [f64; 2],
    directions: impl IntoIterator<Item = [f64; 2]>,
    size: [usize; 2],
) -> Outline {
    let side = size[0].min(size[1]) as f64;
    let mut arms = Vec::new();
    for [x, y] in directions {
        for reach in [-side, side] {
            arms.push(
                CROSSHAIR_ARM.map(|share| [at[0] + x * reach * share, at[1] + y * reach * share]),
            );
        }
    }
    Outline::along(&arms, size, CROSSHAIR_COLOUR)
}
