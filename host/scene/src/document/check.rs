//! Mistakes that can be found without reading a volume or asking a plugin.

use std::ops::RangeInclusive;

use voxfuse_plugin::host::did_you_mean;
use voxfuse_standard::ct_windows;

use super::{
    Camera, Cut, CutShape, Cutoff, FigureStyle, Framing, Fusion, Layout, Lens, Lighting, Look,
    Scene, Slices, Stage, Window, WindowShape, Workspace,
};
use crate::Result;

pub(super) const UNIT: RangeInclusive<f64> = 0.0..=1.0;
pub(super) const LENGTH_MM: RangeInclusive<f64> = 1e-6..=1e6;
pub(super) const ANY: RangeInclusive<f64> = -1e9..=1e9;
const PICTURE_SIDE: RangeInclusive<f64> = 1.0..=16384.0;

/// One table of the scene, for checking the keys in it.
pub(super) struct SceneTable<'a> {
    scene: &'a Scene,
    keys: Vec<String>,
}

impl<'a> SceneTable<'a> {
    pub(super) fn inside(&self, key: impl ToString) -> Self {
        Self { scene: self.scene, keys: [&self.keys[..], &[key.to_string()]].concat() }
    }

    pub(super) fn require(
        &self,
        holds: bool,
        key: &str,
        message: impl std::fmt::Display,
    ) -> Result<()> {
        let keys: Vec<&str> = self.keys.iter().map(String::as_str).chain([key]).collect();
        if holds { Ok(()) } else { Err(self.scene.mistake(&keys, message)) }
    }

    pub(super) fn within(
        &self,
        key: &str,
        values: impl IntoIterator<Item = f64>,
        range: RangeInclusive<f64>,
    ) -> Result<()> {
        values.into_iter().try_for_each(|value| {
            let message = format_args!(
                "`{key}` must lie between {} and {}, but has {value}",
                range.start(),
                range.end()
            );
            self.require(range.contains(&value), key, message)
        })
    }

    fn colour(&self, key: &str, colour: Option<&[f64]>) -> Result<()> {
        let message = format_args!("`{key}` takes red, green, blue and optionally opacity");
        self.require(colour.is_none_or(|colour| matches!(colour.len(), 3 | 4)), key, message)?;
        self.within(key, colour.into_iter().flatten().copied(), UNIT)
    }

    pub(super) fn names(&self, key: &str, names: &[String]) -> Result<()> {
        match names.iter().find(|name| self.scene.look(name).is_none()) {
            Some(unknown) => self.require(false, key, self.scene.no_such_name(unknown)),
            None => Ok(()),
        }
    }
}

impl Scene {
    /// Finds the first name that stands for nothing, number out of range or circle of fusions.
    pub fn check(&self) -> Result<()> {
        let root = SceneTable { scene: self, keys: Vec::new() };
        root.require(
            !self.sources.is_empty(),
            "sources",
            "the scene has no sources; add a table such as [sources.ct] with a `path`",
        )?;
        for (name, source) in &self.sources {
            let table = root.inside("sources").inside(name);
            table.within("spacing", source.spacing.into_iter().flatten(), LENGTH_MM)?;
            table.within("rotate_deg", source.rotate_deg.into_iter().flatten(), ANY)?;
            table.within("translate_mm", source.translate_mm.into_iter().flatten(), ANY)?;
            let landmarks =
                source.landmarks.iter().flat_map(|pair| [pair.fixed_mm, pair.moving_mm]);
            table.within("landmarks", landmarks.flatten(), ANY)?;
            table.within("point_size_mm", source.point_size_mm, LENGTH_MM)?;
            table.colour("colour", source.colour.as_deref())?;
            let message = "a mesh or a cloud takes no steps; clean it with `voxfuse mesh` or `voxfuse points`";
            table.require(source.steps.is_empty() || !source.is_mesh(), "steps", message)?;
            check_look(&table, &source.look)?;
        }
        for (name, fusion) in &self.fusions {
            let table = root.inside("fusions").inside(name);
            let taken = format_args!("`{name}` is both a source and a fusion; rename one");
            table.require(!self.sources.contains_key(name), "", taken)?;
            table.names("sources", &fusion.sources)?;
            let is_picture = |name: &String| {
                self.fusions.get(name).is_some_and(|f| f.stage == Some(Stage::Image))
            };
            let message = "a fusion at the image stage is a picture, so only another at that stage can take it";
            table.require(
                is_picture(name) || !fusion.sources.iter().any(is_picture),
                "sources",
                message,
            )?;
            check_look(&table, &fusion.look)?;
        }
        self.check_for_circles(&root.inside("fusions"))?;
        super::check_regions::check(self, &root)?;
        if let Some(workspace) = &self.viewer {
            check_workspace(&root.inside("viewer"), workspace)?;
        }
        self.check_view(&root.inside("view"))
    }

    pub(crate) fn no_such_name(&self, name: &str) -> String {
        let known: Vec<_> = self.names().collect();
        format!(
            "no source or fusion is called `{name}`.{} There are: {}.",
            did_you_mean(name, self.names()),
            known.join(", ")
        )
    }

    /// All names must be known to stand for something.
    fn check_for_circles(&self, fusions: &SceneTable) -> Result<()> {
        let names: Vec<&String> = self.fusions.keys().collect();
        let fusions_among = |fusion: &Fusion| {
            fusion.sources.iter().filter_map(|source| names.binary_search(&source).ok()).collect()
        };
        let needs: Vec<Vec<usize>> = self.fusions.values().map(fusions_among).collect();
        let Err(circle) = crate::order::inputs_first(&needs) else { return Ok(()) };
        let name = names[circle.needs];
        let message = format!("the fusion `{name}` is made from itself; take it out of that chain");
        fusions.inside(name).require(false, "sources", message)
    }

    fn check_view(&self, table: &SceneTable) -> Result<()> {
        let view = &self.view;
        table.names("show", &view.show)?;
        table.within("size", view.size().map(f64::from), PICTURE_SIDE)?;
        table.within("step_mm", view.step_mm, LENGTH_MM)?;
        table.within("slab_mm", view.slab_mm, LENGTH_MM)?;
        table.colour("background", view.background.as_deref())?;
        if let Some(camera) = &view.camera {
            check_camera(&table.inside("camera"), camera)?;
        }
        if let Some(light) = &view.lighting {
            check_lighting(&table.inside("lighting"), light)?;
        }
        if let Some(settings) = &view.cinematic {
            check_cinematic(&table.inside("cinematic"), settings)?;
        }
        for (n, cut) in view.cuts.iter().enumerate() {
            check_cut(&table.inside("cuts").inside(n), cut)?;
        }
        for (n, window) in view.windows.iter().enumerate() {
            check_window(&table.inside("windows").inside(n), window)?;
        }
        if let Some(slices) = &view.slices {
            table.require(
                view.turntable.is_none(),
                "turntable",
                "slices do not turn; keep either `slices` or `turntable`",
            )?;
            check_slices(&table.inside("slices"), slices)?;
        }
        if let Some(layout) = &view.layout {
            let message = "a layout has slices of its own; keep either `slices` or `layout`";
            table.require(view.slices.is_none(), "layout", message)?;
            let is_empty = matches!(layout, Layout::Tiles(tiling) if tiling.places().is_empty());
            table.require(!is_empty, "layout", "the layout has no tiles; list at least one")?;
        }
        if let Some(Err(mistake)) = view.figure.as_ref().map(FigureStyle::check) {
            table.inside("figure").require(false, mistake.key(), mistake)?;
        }
        table.within("fps", view.fps, 0.1..=100.0)?;
        table.require(
            view.film != Some(true) || view.turntable.is_none(),
            "film",
            "a film is seen from one place; keep either `film` or `turntable`",
        )?;
        if let Some(turntable) = &view.turntable {
            let table = table.inside("turntable");
            table.within("frames", turntable.frames.map(|n| n as f64), 2.0..=3600.0)?;
            table.within("fps", turntable.fps, 0.1..=100.0)?;
        }
        Ok(())
    }
}

fn check_lighting(table: &SceneTable, light: &Lighting) -> Result<()> {
    for (key, value) in [
        ("ambient", light.ambient),
        ("diffuse", light.diffuse),
        ("fill", light.fill),
        ("specular", light.specular),
    ] {
        table.within(key, value, 0.0..=4.0)?;
    }
    table.within("shininess", light.shininess, 1.0..=1000.0)?;
    table.within("direction", light.direction.into_iter().flatten(), ANY)?;
    table.require(
        light.direction != Some([0.0; 3]),
        "direction",
        "`direction` must point somewhere",
    )
}

fn check_cinematic(table: &SceneTable, settings: &super::Cinematic) -> Result<()> {
    use voxfuse_render::Cinematic as Limits;
    table.within("exposure", settings.exposure, Limits::EXPOSURE)?;
    table.within("samples", settings.samples.map(f64::from), Limits::SAMPLES)?;
    table.within("bounces", settings.bounces.map(f64::from), Limits::BOUNCES)?;
    table.within("glow", settings.glow, Limits::GLOW)
}

fn check_cut(table: &SceneTable, cut: &Cut) -> Result<()> {
    table.names("only", &cut.only)?;
    let is_box = cut.shape == CutShape::Box;
    for (key, value, of_box) in [
        ("point_mm", cut.point_mm, false),
        ("towards", cut.towards, false),
        ("min_mm", cut.min_mm, true),
        ("max_mm", cut.max_mm, true),
    ] {
        table.within(key, value.into_iter().flatten(), ANY)?;
        let message =
            "a box takes `min_mm` and `max_mm`; a plane or a corner takes `point_mm` and `towards`";
        let fits = if is_box && of_box {
            value.is_some() == cut.min_mm.is_some()
        } else {
            value.is_none() || of_box == is_box
        };
        table.require(fits, key, message)?;
    }
    table.require(is_box || cut.body.is_none(), "body", "only a box takes `body`")?;
    table.require(cut.towards != Some([0.0; 3]), "towards", "`towards` must point somewhere")?;
    let ordered =
        cut.min_mm.zip(cut.max_mm).is_none_or(|(min, max)| (0..3).all(|n| min[n] < max[n]));
    table.require(ordered, "max_mm", "each number of `max_mm` must exceed that of `min_mm`")
}

fn check_window(table: &SceneTable, window: &Window) -> Result<()> {
    let reach = if window.anchor_mm.is_some() { ANY } else { -1.0..=2.0 };
    table.within("corners", window.corners.iter().flatten().copied(), reach)?;
    table.within("anchor_mm", window.anchor_mm.into_iter().flatten(), ANY)?;
    let enough = if window.shape == WindowShape::Polygon {
        window.corners.len() >= 3
    } else {
        window.corners.len() == 2
    };
    table.require(
        enough,
        "corners",
        "a rectangle or an ellipse takes two corners, and a polygon three or more",
    )
}

fn check_workspace(table: &SceneTable, workspace: &Workspace) -> Result<()> {
    table.within("turn_deg", workspace.turn_deg.into_iter().flatten(), ANY)?;
    table.inside("projection").within("angle_deg", [workspace.projection.angle_deg], ANY)?;
    let framings = table.inside("framings");
    workspace.framings.values().try_for_each(|framing| {
        framings.within("zoom", [framing.zoom], Framing::ZOOM_LIMITS)?;
        framings.within("pan_mm", framing.pan_mm, ANY)
    })
}

fn check_slices(table: &SceneTable, slices: &Slices) -> Result<()> {
    table.within("normal", slices.normal.into_iter().flatten(), ANY)?;
    table.require(slices.normal != Some([0.0; 3]), "normal", "`normal` must point somewhere")?;
    table.within("count", slices.count.map(|n| n as f64), 1.0..=1024.0)?;
    table.within("columns", slices.columns.map(|n| n as f64), 1.0..=1024.0)?;
    table.within("at_mm", slices.at_mm.iter().copied(), ANY)?;
    table.within("centre_mm", slices.centre_mm.into_iter().flatten(), ANY)?;
    table.within("height_mm", slices.height_mm, LENGTH_MM)?;
    table.require(
        slices.count.is_none() || slices.at_mm.is_empty(),
        "count",
        "give either `count` or `at_mm`",
    )
}

fn check_camera(table: &SceneTable, camera: &Camera) -> Result<()> {
    table.within("azimuth_deg", camera.azimuth_deg, ANY)?;
    table.within("elevation_deg", camera.elevation_deg, ANY)?;
    table.within("height_mm", camera.height_mm, LENGTH_MM)?;
    table.within("distance_mm", camera.distance_mm, LENGTH_MM)?;
    table.within("fov_deg", camera.fov_deg, 0.1..=170.0)?;
    table.within("zoom", camera.zoom, 1e-3..=1e3)?;
    table.within("target_mm", camera.target_mm.into_iter().flatten(), ANY)?;
    for (key, value) in [("fov_deg", camera.fov_deg), ("distance_mm", camera.distance_mm)] {
        let message =
            format_args!("`{key}` is for a perspective; a parallel camera takes `height_mm`");
        table.require(
            value.is_none() || camera.projection != Some(Lens::Parallel),
            key,
            message,
        )?;
    }
    table.require(
        camera.height_mm.is_none() || camera.distance_mm.is_none(),
        "distance_mm",
        "give either `height_mm` or `distance_mm`",
    )
}

fn check_levels(table: &SceneTable, look: &Look) -> Result<()> {
    const VALUE: RangeInclusive<f64> = -1e30..=1e30;
    table.within("minimum", look.minimum, VALUE)?;
    table.within("maximum", look.maximum, VALUE)?;
    let is_ordered = look.minimum.zip(look.maximum).is_none_or(|(min, max)| min < max);
    table.require(is_ordered, "maximum", "`maximum` must be higher than `minimum`")?;
    table.within("opacity", look.opacity, UNIT)?;
    table.within("density", look.density, UNIT)?;
    match look.threshold {
        Some(Cutoff::Below(value)) => table.within("threshold", [value], VALUE)?,
        Some(Cutoff::Between([low, high])) => {
            table.within("threshold", [low, high], VALUE)?;
            table.require(low <= high, "threshold", "give the lower end of `threshold` first")?;
        }
        None => {}
    }
    let Some(name) = &look.window else { return Ok(()) };
    let names: Vec<&str> = ct_windows::all().iter().map(|window| window.name).collect();
    let message = format!("`{name}` is no CT window; choose among {}", names.join(", "));
    table.require(ct_windows::find(name).is_some(), "window", message)
}

fn check_look(table: &SceneTable, look: &Look) -> Result<()> {
    check_levels(table, look)?;
    if let Some(transfer) = &look.transfer {
        let from_plugin = transfer.plugin.is_some() || !transfer.params.is_empty();
        let consistent =
            if transfer.file.is_some() { !from_plugin } else { transfer.preset.is_none() };
        table.require(
            consistent,
            "transfer",
            "a transfer function takes either `plugin` and `params`, or `file` and `preset`",
        )?;
    }
    for (name, style) in &look.layers {
        let table = table.inside("layers").inside(name);
        table.within("colour", style.colour.into_iter().flatten(), UNIT)?;
        table.within("opacity", style.opacity, UNIT)?;
    }
    if let Some(labels) = &look.labels {
        table.require(
            look.isosurface.is_none(),
            "isosurface",
            "keep either `labels` or `isosurface`",
        )?;
        table.inside("labels").within("smoothing", labels.smoothing, 0.0..=2.0)?;
        table.inside("labels").within("fill", labels.fill, UNIT)?;
    }
    if let Some(surface) = &look.isosurface {
        table.inside("isosurface").colour("colour", surface.colour.as_deref())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_would_have_no_effect_are_refused() {
        for (rest, words) in [
            ("steps = [{ filter = 'median' }]", "takes no steps"),
            ("[viewer]\ntiles = { tiles = ['axial'], vertcal = true }", "line 5"),
        ] {
            let text = format!("format = 1\n[sources.a]\npath = 'a.stl'\n{rest}");
            let error = Scene::parse(&text, "scene.toml".as_ref()).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
