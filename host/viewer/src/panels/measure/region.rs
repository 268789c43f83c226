//! The numbers of the selected region.

use eframe::egui::Ui;
use voxfuse_api::document::{Region, Sphere, Threshold};

use crate::controls::choices::volume_choices;
use crate::session::Session;
use crate::widgets;
use crate::widgets::NumberScale;

/// The radius that a grown region is first kept within.
const LIMIT_MM: f64 = 25.0;
/// A usual threshold of FDG uptake, in SUV, and a usual share.
const FIRST_VALUE: f64 = 2.5;
const FIRST_SHARE: f64 = 0.4;

pub fn edit(ui: &mut Ui, session: &mut Session) {
    let Some(name) = session.measuring.region.clone() else { return };
    let Some(mut region) = session.scene().regions.get(&name).cloned() else { return };
    let help = "It is made of this one's voxels, and its threshold judges this one's values";
    widgets::list_row(ui, "Drawn on", help, &mut region.on, volume_choices(session, ""));
    let mut first_threshold = session.measuring.threshold;
    first_threshold.frame = session.threshold_frame();
    threshold(
        ui,
        &mut region,
        first_threshold,
        session.measuring.mask(&name).and_then(|mask| mask.threshold),
    );
    shape(ui, &mut region);
    if !region.strokes.is_empty()
        && widgets::button(ui, "Clear the strokes", "Take back all painting and erasing in it")
    {
        region.strokes.clear();
    }
    if session.scene().regions.get(&name) != Some(&region) {
        dismiss_warnings(session, &name);
        session.document.scene.regions.insert(name, region);
    }
}

/// What was said of a region is out of date once it has changed.
pub fn dismiss_warnings(session: &Session, name: &str) {
    session.messages.dismiss_about(&format!("the region `{name}`"));
}

/// A threshold within a shape can be turned on and off; one that grows is what the region is.
fn threshold(ui: &mut Ui, region: &mut Region, first: Threshold, value_now: Option<f64>) {
    let has_shape = region.sphere.is_some() || region.cuboid.is_some();
    let grows = region.threshold.is_some_and(|threshold| threshold.seed_mm.is_some());
    let mut is_on = region.threshold.is_some();
    let help = "Keep only the voxels in the shape that reach a level";
    if has_shape && !grows && widgets::checkbox(ui, "Only above a threshold", help, &mut is_on) {
        region.threshold = is_on.then_some(first);
    }
    if let Some(threshold) = &mut region.threshold {
        level(ui, "Lowest value", threshold, value_now);
        if let Some(value) = value_now.filter(|_| threshold.share.is_some()) {
            widgets::hint(ui, format!("That cuts it at {}.", widgets::number_text(value)));
        }
    }
}

/// A share of the maximum or a value. Changing to a value starts from `value_now`.
pub fn level(ui: &mut Ui, name: &str, threshold: &mut Threshold, value_now: Option<f64>) {
    let help = "The lowest value that is inside";
    widgets::row(ui, name, help, |ui| {
        let mut is_share = threshold.share.is_some();
        let (mut number, scale) = match threshold.share {
            Some(share) => {
                (100.0 * share, NumberScale { speed: 0.2, ..NumberScale::within(0.0..=100.0) })
            }
            None => {
                let value = threshold.value.unwrap_or_default();
                (value, NumberScale::free(value.abs().max(1.0) / 200.0))
            }
        };
        if widgets::number(ui, name, help, &mut number, &scale, 52.0) {
            threshold.share = is_share.then_some(number / 100.0);
            threshold.value = (!is_share).then_some(number);
        }
        let kinds = widgets::choices([
            (true, "% max", "A share of the highest value in the region"),
            (false, "value", "A value in the scan's unit"),
        ]);
        if widgets::segments(ui, &mut is_share, kinds) {
            threshold.share = is_share.then_some(FIRST_SHARE);
            threshold.value = (!is_share).then_some(value_now.unwrap_or(FIRST_VALUE));
        }
    });
}

fn shape(ui: &mut Ui, region: &mut Region) {
    if let Some(seed) = region.threshold.and_then(|threshold| threshold.seed_mm)
        && region.cuboid.is_none()
    {
        let mut is_limited = region.sphere.is_some();
        let help = "Keep it from running into what is hot beside it";
        if widgets::checkbox(ui, "Only within a sphere", help, &mut is_limited) {
            region.sphere = is_limited.then(|| Sphere::new(seed, LIMIT_MM));
        }
    }
    let length = NumberScale { speed: 0.1, ..NumberScale::within(1e-4..=1e4) };
    if let Some(sphere) = &mut region.sphere {
        centre(ui, &mut sphere.centre_mm);
        widgets::number_row(ui, "Radius", "In millimetres", &mut sphere.radius_mm, &length);
    }
    if let Some(cuboid) = &mut region.cuboid {
        centre(ui, &mut cuboid.centre_mm);
        let help = "In millimetres: across, up and through the slice that it was drawn on";
        let parts = ["width", "height", "depth"];
        widgets::numbers_row(ui, "Box size", &parts, help, &mut cuboid.size_mm, &length);
    }
}

fn centre(ui: &mut Ui, point: &mut [f64; 3]) {
    let help = "In RAS millimetres";
    widgets::numbers_row(ui, "Centre", &["R", "A", "S"], help, point, &NumberScale::free(0.2));
}
