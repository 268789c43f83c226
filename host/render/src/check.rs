//! Refuses a frame that cannot be drawn, saying what to change.

use crate::RenderError;
use crate::coding::MAX_SEGMENTS;
use crate::frame::{
    Content, Cut, Frame, Lens, MAX_CUTS, MAX_SOURCES, Object, Region, SegmentTransfer,
};
use crate::voxels::MAX_LABELS;

const MAX_SIDE: u32 = 16_384;
/// Sample numbers are floats, and a frame should end.
const MAX_SAMPLES: f64 = 1_000_000.0;

macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(RenderError::Invalid(format!($($message)+)));
        }
    };
}

impl Frame {
    /// Says whether the frame can be drawn, without an adapter.
    pub fn check(&self) -> Result<(), RenderError> {
        let [width, height] = self.size;
        require!(
            self.size.iter().all(|side| (1..=MAX_SIDE).contains(side)),
            "a picture of {width}×{height} pixels cannot be drawn: each side must be from 1 to {MAX_SIDE}"
        );
        self.check_camera()?;
        require!(self.background.iter().all(|c| c.is_finite()), "the background is not a colour");
        if let Some(l) = self.lighting {
            let numbers = [l.ambient, l.diffuse, l.fill, l.specular, l.shininess];
            require!(
                numbers.iter().all(|n| n.is_finite() && *n >= 0.0)
                    && glam::Vec3::from(l.direction).try_normalize().is_some(),
                "lighting needs strengths of zero or more, and a direction that is not zero"
            );
        }
        self.cinematic.check()?;
        let step = self.effective_step_mm();
        require!(step.is_finite() && step > 0.0, "the step is {step} mm: it must be above zero");
        let slab = self.slab_mm;
        require!(slab.is_finite() && slab > 0.0, "the slab is {slab} mm: it must be above zero");
        let volumes: Vec<_> = self.objects.iter().flat_map(Object::volumes).collect();
        let longest = volumes.iter().map(|v| v.grid().bounds().size().length()).fold(0.0, f64::max);
        require!(
            longest / step <= MAX_SAMPLES,
            "a step of {step} mm takes over a million samples a ray: make it longer"
        );
        require!(
            volumes.len() <= MAX_SOURCES,
            "{} volumes are shown, but one ray takes at most {MAX_SOURCES}: hide some, or fuse them at the voxel stage first",
            volumes.len()
        );
        self.objects.iter().try_for_each(|object| self.check_object(object))?;
        if let Some(projection) = &self.projection {
            let contents: Vec<_> = self.objects.iter().map(|object| &object.content).collect();
            require!(
                matches!(contents[..], [Content::Volume(_) | Content::Fusion(_)]),
                "a projection shows exactly one volume or fusion: fuse the volumes, or show one"
            );
            require!(projection.function.sources().is_none(), "a fusion was given as a projection");
            require!(self.windows.is_empty(), "a projection has no layers for windows to choose");
        }
        self.check_windows()
    }

    fn check_camera(&self) -> Result<(), RenderError> {
        let camera = &self.camera;
        require!(
            camera.target.is_finite() && camera.axes().iter().all(|axis| axis.is_finite()),
            "the camera needs a target, a direction, and an up that is not along that direction"
        );
        let positive = |length: f64| length.is_finite() && length > 0.0;
        match camera.lens {
            Lens::Parallel { height_mm } => {
                require!(
                    positive(height_mm),
                    "the camera's height is {height_mm} mm: it must be above zero"
                );
            }
            Lens::Perspective { fov_deg, distance_mm } => {
                require!(
                    positive(distance_mm) && fov_deg > 0.0 && fov_deg < 180.0,
                    "a perspective camera needs a distance above zero and an angle between 0° and 180°, not {distance_mm} mm and {fov_deg}°"
                );
            }
        }
        Ok(())
    }

    fn check_object(&self, object: &Object) -> Result<(), RenderError> {
        let name = &object.name;
        let mut cuts: Vec<&Cut> = self.cuts.iter().chain(&object.cuts).collect();
        match &object.content {
            Content::Volume(source) => check_segments(name, &source.segments)?,
            Content::Fusion(fusion) => {
                require!(
                    fusion.function.sources() == Some(fusion.sources.len()),
                    "`{name}` has {} sources, which is not what its function was made for",
                    fusion.sources.len()
                );
                for each in &fusion.sources {
                    check_segments(name, &each.source.segments)?;
                    cuts.extend(&each.cuts);
                }
                check_segments(name, &fusion.segments)?;
                let transfers =
                    fusion.segments.iter().map(|s| &s.transfer).chain([&fusion.transfer]);
                require!(
                    transfers.flat_map(|t| &t.layers).all(|l| l.table.max_gradient().is_none()),
                    "`{name}` is fused per sample, so its result has no gradient for a two-dimensional transfer function: fuse it at the voxel stage"
                );
            }
            Content::Labels(labels) => {
                require!(
                    !labels.volume.is_colour(),
                    "`{name}` holds colours, and labels are whole numbers"
                );
                require!(
                    labels.table.values().filter(|label| label.colour[3] > 0.0).count()
                        <= MAX_LABELS,
                    "`{name}` shows more than {MAX_LABELS} labels: choose fewer"
                );
                require!(
                    (0.0..=2.0).contains(&labels.smoothing),
                    "the smoothing of `{name}` must be from 0 to 2 voxels"
                );
            }
            Content::Isosurface(surface) => {
                require!(
                    !surface.volume.is_colour(),
                    "`{name}` holds colours, and an isosurface needs values"
                );
                let stats = surface.volume.stats();
                require!(
                    (stats.min..=stats.max).contains(&surface.level),
                    "the iso value {} lies outside the values of `{name}`: choose one from {} to {}",
                    surface.level,
                    stats.min,
                    stats.max
                );
            }
            Content::Geometry(geometry) => {
                require!(
                    geometry.point_size_mm.is_finite(),
                    "the point size of `{name}` is not a number"
                );
            }
        }
        require!(cuts.len() <= MAX_CUTS, "`{name}` has more than {MAX_CUTS} cuts");
        for planes in cuts.iter().map(|cut| cut.planes()) {
            require!(
                !planes.is_empty() && planes.iter().all(|(on, n)| on.is_finite() && n.is_finite()),
                "a cut through `{name}` needs finite positions, and a direction that is not zero"
            );
        }
        Ok(())
    }

    fn check_windows(&self) -> Result<(), RenderError> {
        for window in &self.windows {
            require!(
                !matches!(&window.region, Region::Polygon(corners) if corners.len() < 3),
                "a window's polygon needs at least three corners"
            );
            let known = self.layer_names();
            for name in &window.layers {
                require!(
                    known.contains(name),
                    "a window shows `{name}`, but the layers here are: {}",
                    known.join(", ")
                );
            }
        }
        Ok(())
    }
}

fn check_segments(name: &str, segments: &[SegmentTransfer]) -> Result<(), RenderError> {
    require!(
        segments.len() <= MAX_SEGMENTS,
        "`{name}` has {} segments, and at most {MAX_SEGMENTS} can be drawn: show it as labels",
        segments.len()
    );
    require!(
        segments.iter().all(|segment| segment.range[0] <= segment.range[1]),
        "a segment of `{name}` does not run from low to high"
    );
    Ok(())
}
