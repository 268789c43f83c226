//! The pictures that a long rendering shows before it is done.

use std::sync::{Arc, Mutex};

use eframe::egui::{self, ColorImage};

use super::casting::RenderKey;
use crate::work::lock;

/// Carries the latest unfinished picture from the rendering's thread to its view.
#[derive(Clone, Default)]
pub struct Refinement(Arc<Mutex<Option<(RenderKey, ColorImage)>>>);

impl Refinement {
    /// Replaces any picture that has not been shown yet, and asks for a frame.
    pub fn offer(&self, key: &RenderKey, image: ColorImage, window: &egui::Context) {
        *lock(&self.0) = Some((key.clone(), image));
        window.request_repaint();
    }

    /// The picture, once, unless it is of another view than `key`.
    pub fn take(&self, key: &RenderKey) -> Option<Arc<ColorImage>> {
        let (offered, image) = lock(&self.0).take()?;
        (offered == *key).then(|| Arc::new(image))
    }
}
