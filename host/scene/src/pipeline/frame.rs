//! From a scene's view to the engine's description of a picture.

use voxfuse_loader::Kind;
use voxfuse_plugin::host::did_you_mean;
use voxfuse_render::{self as render, Content, Frame, Object};

use super::{Call, Evaluation};
use crate::appearance::{Part, coloured, tone_map};
use crate::file::{self, Stage, WindowShape, rgba};
use crate::labels::matches;
use crate::{Appearance, Result};

/// The colour of a surface that is given none.
const IVORY: [f32; 4] = [0.93, 0.89, 0.8, 1.0];

impl Evaluation<'_> {
    /// What the engine draws for the view. A fusion at the image stage stands for its sources.
    pub fn frame(&self) -> Result<Frame> {
        let names: Vec<&str> =
            self.scene.shown().into_iter().flat_map(|name| self.drawn_for(name)).collect();
        let mut frame = self.frame_of(&names)?;
        frame.camera = self.aim(&frame)?;
        frame.windows = self.windows(&names)?;
        Ok(frame)
    }

    /// What rays are cast through for `name`: itself, unless it is fused from pictures.
    fn drawn_for<'a>(&'a self, name: &'a str) -> Vec<&'a str> {
        match self.at_stage(name, Stage::Image) {
            Some(fusion) => {
                fusion.sources.iter().flat_map(|source| self.drawn_for(source)).collect()
            }
            None => vec![name],
        }
    }

    pub(super) fn at_stage(&self, name: &str, stage: Stage) -> Option<&file::Fusion> {
        self.scene.fusions.get(name).filter(|fusion| fusion.stage.unwrap_or_default() == stage)
    }

    /// A frame of `names`, whose camera faces the right way but is not yet fitted.
    pub(super) fn frame_of(&self, names: &[&str]) -> Result<Frame> {
        let view = &self.scene.view;
        let mut frame = Frame::new(Vec::new(), self.facing(), view.size());
        for name in names {
            frame.objects.extend(self.objects(name)?);
        }
        frame.cuts = self.cuts(<[String]>::is_empty)?;
        frame.step_mm = view.step_mm;
        frame.background = view.background();
        frame.lighting = view
            .shading
            .unwrap_or(true)
            .then(|| lighting(&view.lighting.clone().unwrap_or_default()));
        frame.quality = match view.quality.unwrap_or_default() {
            file::Quality::Draft => render::Quality::Draft,
            file::Quality::Normal => render::Quality::Normal,
            file::Quality::High => render::Quality::High,
            file::Quality::Best => render::Quality::Best,
        };
        if let (Some(call), Some(first)) = (self.projection_call()?, names.first()) {
            let mut projection =
                render::Projection::new(call.plugin.projection_function(&call.params)?);
            let mut colours = coloured(
                &voxfuse_loader::Curve::linear(0.0, 1.0),
                self.ray_appearance(first)?.palette(),
            );
            colours.entries.iter_mut().for_each(|entry| entry[3] = 1.0);
            projection.colours = colours.table()?;
            frame.projection = Some(projection);
        }
        Ok(frame)
    }

    pub(super) fn projection_call(&self) -> Result<Option<Call>> {
        let choice = self.scene.view.projection.as_ref();
        choice
            .map(|choice| {
                self.call(
                    &["view", "projection"],
                    Kind::Projection,
                    Some(&choice.plugin),
                    &choice.params,
                )
            })
            .transpose()
    }

    /// The look that rays see: at the sample stage the whole volume is never made.
    pub(super) fn ray_appearance(&self, name: &str) -> Result<std::sync::Arc<Appearance>> {
        if self.at_stage(name, Stage::Sample).is_some() {
            self.slice_appearance(name)
        } else {
            self.appearance(name)
        }
    }

    fn objects(&self, name: &str) -> Result<Vec<Object>> {
        let look = self.look(name)?;
        let content =
            if let Some(source) = self.scene.sources.get(name).filter(|source| source.is_mesh()) {
                let mesh = self.mesh(name, source)?;
                let colour = rgba(
                    source.colour.as_deref(),
                    if mesh.colours.is_empty() { IVORY } else { [1.0; 4] },
                );
                let mut geometry = render::Geometry::new(mesh, colour);
                geometry.point_size_mm =
                    source.point_size_mm.map_or(geometry.point_size_mm, |mm| mm as f32);
                Content::Geometry(geometry)
            } else if self.draws_labels(name)? {
                let mut labels = render::Labels::new(self.volume(name)?, self.label_table(name)?);
                let smoothing = look.labels.as_ref().and_then(|labels| labels.smoothing);
                labels.smoothing = smoothing.map_or(labels.smoothing, |voxels| voxels as f32);
                Content::Labels(labels)
            } else if let Some(surface) = &look.isosurface {
                Content::Isosurface(self.isosurface(name, surface)?)
            } else if let Some(fusion) = self.at_stage(name, Stage::Sample) {
                Content::Fusion(self.sample_fusion(name, fusion)?)
            } else {
                return self.volume_objects(name);
            };
        let mut object = Object::new(name, content);
        object.cuts = self.cuts_of(&[name.to_owned()])?;
        Ok(vec![object])
    }

    fn isosurface(&self, name: &str, surface: &file::Isosurface) -> Result<render::Isosurface> {
        let volume = self.volume(name)?;
        let (stats, value) = (volume.stats(), surface.value);
        if !(stats.min < value && value <= stats.max) {
            let message = format!(
                "`{name}` has no surface at {value}: its values run from {} to {}. Choose a value between them.",
                stats.min, stats.max
            );
            return Err(self.scene.mistake_in(name, &["isosurface", "value"], message));
        }
        Ok(render::Isosurface::new(volume, value, rgba(surface.colour.as_deref(), IVORY)))
    }

    /// A volume, as one object for each group of its segments that the same cuts go through.
    fn volume_objects(&self, name: &str) -> Result<Vec<Object>> {
        let (volume, appearance) = (self.volume(name)?, self.appearance(name)?);
        let drawn_parts =
            || appearance.parts().filter(|part| !part.layers.is_empty() || volume.is_colour());
        self.refuse_uncuttable(name, &|source| {
            drawn_parts().any(|part| part.origin.iter().any(|origin| origin == source))
        })?;
        let mut groups: Vec<Vec<render::Cut>> = Vec::new();
        for part in drawn_parts() {
            let cuts = self.cuts_of(&part.origin)?;
            if !groups.contains(&cuts) {
                groups.push(cuts);
            }
        }
        let objects = groups.into_iter().map(|cuts| {
            let kept = appearance.map_parts(|part| {
                match self.cuts_of(&part.origin).is_ok_and(|own| own == cuts) {
                    true => part.clone(),
                    false => Part { layers: Vec::new(), ..part.clone() },
                }
            });
            let mut object = Object::new(
                name,
                Content::Volume(kept.drawn(volume.clone(), &appearance.display)?),
            );
            object.cuts = cuts;
            Ok(object)
        });
        objects.collect()
    }

    fn sample_fusion(&self, name: &str, fusion: &file::Fusion) -> Result<render::SampleFusion> {
        self.refuse_uncuttable(name, &|source| fusion.sources.iter().any(|own| own == source))?;
        let prepared = self.prepared(name)?.value;
        let function = prepared
            .sample_function()
            .map_err(|error| self.placed_error(&["fusions", name, "stage"], error))?;
        let sources = fusion.sources.iter().map(|source| {
            let appearance = self.appearance(source)?.map_parts(Part::tinted);
            let mut drawn = render::FusionSource::from(
                appearance.drawn(self.volume(source)?, &appearance.tone)?,
            );
            drawn.cuts = self.cuts_of(std::slice::from_ref(source))?;
            Ok(drawn)
        });
        let mut fused = render::SampleFusion::new(sources.collect::<Result<_>>()?, function);
        let appearance = self.slice_appearance(name)?;
        fused.follows_sources = prepared.plugin().declaration().transparent_with_sources;
        fused.transfer = appearance.base.transfer()?;
        fused.segments = appearance.segment_transfers()?;
        fused.tone = Some(tone_map(&appearance.display)?);
        Ok(fused)
    }

    /// The layer filter, with patterns and the names of fused sources turned into layers.
    fn windows(&self, names: &[&str]) -> Result<Vec<render::Window>> {
        if self.scene.view.windows.is_empty() {
            return Ok(Vec::new());
        }
        let known = self.window_names(names)?;
        let windows = self.scene.view.windows.iter().enumerate().map(|(n, window)| {
            let mut layers = Vec::new();
            for pattern in &window.layers {
                let before = layers.len();
                layers.extend(
                    known.iter().filter(|(said, _)| matches(pattern, said)).map(|(_, layer)| layer),
                );
                if layers.len() == before {
                    let mut all: Vec<&str> = known.iter().map(|(said, _)| said.as_str()).collect();
                    all.sort_unstable();
                    all.dedup();
                    let message = format!(
                        "nothing shown has a layer `{pattern}`.{} There are: {}.",
                        did_you_mean(pattern, all.iter().copied()),
                        all.join(", ")
                    );
                    return Err(self
                        .scene
                        .mistake(&["view", "windows", &n.to_string(), "layers"], message));
                }
            }
            Ok(render::Window::new(region(window), layers))
        });
        windows.collect()
    }

    /// Pairs of what a window may say, and a name that the engine knows it by.
    fn window_names(&self, names: &[&str]) -> Result<Vec<(String, String)>> {
        let itself = |name: &str| (name.to_owned(), name.to_owned());
        let mut known: Vec<_> = names.iter().copied().map(itself).collect();
        for name in names {
            if self.draws_labels(name)? {
                known.extend(self.label_table(name)?.values().map(|label| itself(&label.name)));
            } else if !self.scene.sources.get(*name).is_some_and(file::Source::is_mesh) {
                let mut looks = vec![self.ray_appearance(name)?];
                for source in self
                    .at_stage(name, Stage::Sample)
                    .into_iter()
                    .flat_map(|fusion| &fusion.sources)
                {
                    looks.push(self.appearance(source)?);
                }
                for part in looks.iter().flat_map(|look| look.parts()) {
                    for layer in &part.layers {
                        known.push(itself(&layer.name));
                        let origins =
                            part.origin.iter().filter(|origin| layer.visible && origin != name);
                        known.extend(origins.map(|origin| (origin.clone(), layer.name.clone())));
                    }
                }
            }
        }
        known.retain(|(said, _)| !said.is_empty());
        Ok(known)
    }
}

fn region(window: &file::Window) -> render::Region {
    let [a, b] = [0, 1].map(|n| glam::DVec2::from(window.corners[n]));
    match window.shape {
        WindowShape::Rectangle => {
            render::Region::Rectangle { min: a.min(b).into(), max: a.max(b).into() }
        }
        WindowShape::Ellipse => render::Region::Ellipse {
            centre: a.midpoint(b).into(),
            radii: ((a - b).abs() / 2.0).into(),
        },
        WindowShape::Polygon => render::Region::Polygon(window.corners.clone()),
    }
}

fn lighting(changes: &file::Lighting) -> render::Lighting {
    let mut light = render::Lighting::default();
    for (setting, value) in [
        (&mut light.ambient, changes.ambient),
        (&mut light.diffuse, changes.diffuse),
        (&mut light.fill, changes.fill),
        (&mut light.specular, changes.specular),
        (&mut light.shininess, changes.shininess),
    ] {
        *setting = value.map_or(*setting, |value| value as f32);
    }
    light.direction =
        changes.direction.map_or(light.direction, |towards| towards.map(|n| n as f32));
    light
}
