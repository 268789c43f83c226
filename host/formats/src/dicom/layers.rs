//! Giving the contours of a structure set their thickness.

use voxfuse_volume::DVec3;

use super::contours::{Contour, Layer, SAME_PLANE, by_plane, normal_of};
use super::referred::Images;
use super::slabs::{ScanSlices, Slab};
use super::thickness::Evidence;
use crate::reading::Reading;

/// A contour that rises by less than this many millimetres lies in a plane.
const FLAT: f64 = 0.5;

/// One region as its file gives it.
pub(super) struct Outline {
    pub contours: Vec<Contour>,
    /// The UID of an image that it was drawn on; may be empty.
    pub image: String,
    pub stated_step: Option<f64>,
    pub stated_thickness: Option<f64>,
}

impl Outline {
    fn lies_across(&self, normal: DVec3) -> bool {
        let is_flat = |contour: &Contour| {
            contour.iter().all(|point| (point - contour[0]).dot(normal).abs() < FLAT)
        };
        self.contours.iter().all(is_flat)
    }

    fn heights(&self, normal: DVec3) -> Vec<f64> {
        by_plane(self.contours.iter(), normal).iter().map(|(height, _)| *height).collect()
    }

    /// `slabs` has one for each of its heights.
    fn layers(&self, normal: DVec3, slabs: Vec<Slab>) -> Vec<Layer<'_>> {
        let planes = by_plane(self.contours.iter(), normal);
        let layer = |((height, contours), slab)| Layer { normal, height, slab, contours };
        planes.into_iter().zip(slabs).map(layer).collect()
    }

    /// Its layers, if it lies on the slices of images that the file refers to.
    fn on_images(&self, images: &Images) -> Option<Vec<Layer<'_>>> {
        let stacks = images.referred(normal_of(self.contours.iter())?, &self.image);
        let on_a_stack = |find_slabs: fn(&ScanSlices, &[f64]) -> Option<Vec<Slab>>| {
            stacks.iter().find_map(|stack| {
                let slabs = find_slabs(stack, &self.heights(stack.normal))?;
                Some(self.layers(stack.normal, slabs))
            })
        };
        // Planning systems round and shift their planes, but one that states a step means it.
        let nearly = || on_a_stack(ScanSlices::slabs_near).filter(|_| self.stated_step.is_none());
        on_a_stack(ScanSlices::slabs_at).or_else(nearly)
    }
}

/// The layers of each outline; none for one that encloses no area.
pub(super) fn layers<'a>(
    outlines: &[&'a Outline],
    images: &Images,
    referred_images: usize,
    reading: &mut Reading,
) -> Vec<Vec<Layer<'a>>> {
    let mut layers: Vec<_> = outlines.iter().map(|outline| outline.on_images(images)).collect();
    // The others go by what all that are parallel show together.
    loop {
        let left: Vec<usize> = (0..outlines.len()).filter(|&n| layers[n].is_none()).collect();
        let normal_of_one = |&n: &usize| Some((n, normal_of(outlines[n].contours.iter())?));
        let Some((leader, own_normal)) = left.iter().find_map(normal_of_one) else { break };
        let is_alike = |&n: &usize| {
            let states_the_same = outlines[n].stated_step == outlines[leader].stated_step
                && outlines[n].stated_thickness == outlines[leader].stated_thickness;
            n == leader || (states_the_same && outlines[n].lies_across(own_normal))
        };
        let members: Vec<usize> = left.iter().copied().filter(is_alike).collect();
        let family: Vec<&Outline> = members.iter().map(|&n| outlines[n]).collect();
        for (n, own) in members.into_iter().zip(inferred(&family, images, referred_images, reading))
        {
            layers[n] = Some(own);
        }
    }
    layers.into_iter().map(Option::unwrap_or_default).collect()
}

/// The layers of each of some parallel outlines.
fn inferred<'a>(
    family: &[&'a Outline],
    images: &Images,
    referred_images: usize,
    reading: &mut Reading,
) -> Vec<Vec<Layer<'a>>> {
    let contours = || family.iter().flat_map(|outline| &outline.contours);
    let normal = normal_of(contours()).unwrap_or(DVec3::Z);
    let scan = images.scan(normal, reading);
    // A scan's normal is more exact than that of rounded points.
    let normal = scan.as_ref().map_or(normal, |scan| scan.normal);
    let heights: Vec<f64> =
        by_plane(contours(), normal).iter().map(|(height, _)| *height).collect();

    let plane_at = |height: f64| {
        heights.partition_point(|&plane| plane < height + SAME_PLANE / 2.0).saturating_sub(1)
    };
    let planes_of =
        |outline: &&Outline| outline.heights(normal).into_iter().map(plane_at).collect();
    let planes: Vec<Vec<usize>> = family.iter().map(planes_of).collect();
    let mut spanned = vec![false; heights.len() - 1];
    for pair in planes.iter().flat_map(|own| own.windows(2)) {
        // Regions that were drawn on other slices may lie in between.
        if pair[1] == pair[0] + 1 {
            spanned[pair[0]] = true;
        }
    }
    let evidence = Evidence {
        heights: &heights,
        spanned,
        stated_step: family[0].stated_step,
        stated_thickness: family[0].stated_thickness,
        referred_images,
        scan: scan.as_ref(),
    };
    // Regions on interleaved slices have no planes in common to learn from.
    let has_several_planes = planes.iter().any(|own| own.len() > 1);
    if family.len() > 1 && has_several_planes && !evidence.spanned.contains(&true) {
        let alone = |outline: &&'a Outline| inferred(&[outline], images, referred_images, reading);
        return family.iter().flat_map(alone).collect();
    }
    let slabs = evidence.slabs(reading);
    let layers_of = |(outline, own): (&&'a Outline, Vec<usize>)| {
        outline.layers(normal, own.iter().map(|&plane| slabs[plane].clone()).collect())
    };
    family.iter().zip(planes).map(layers_of).collect()
}
