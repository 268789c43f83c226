//! Pictures of a rotating projection.

use voxfuse_loader::Kind;
use voxfuse_scene::Scene;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::PluginChoice;
use voxfuse_scene::projection::Projector;
use voxfuse_volume::DVec3;

use crate::{Library, Result, edit};

/// A projection that turns about an axis.
#[derive(Clone, Debug)]
pub struct Rotation {
    /// The source or fusion to project.
    pub of: String,
    /// The projection plugin and its parameters.
    pub style: PluginChoice,
    /// In RAS; upwards if it has no direction.
    pub axis: DVec3,
}

impl Library {
    /// `count` pictures that share a turn of `sweep_deg`, each of the size of the scene's view.
    pub fn project_turn(
        &self,
        scene: &Scene,
        rotation: &Rotation,
        count: usize,
        sweep_deg: f64,
    ) -> Result<Vec<Picture>> {
        let plugins = self.plugins();
        let mut scene = scene.clone();
        let name = edit::projectable(&mut scene, &rotation.of, &plugins);
        let plugin = plugins.get(Kind::Projection, &rotation.style.plugin)?;
        let params = plugin.params(&rotation.style.params)?;

        let mut projector = Projector::new(plugin, params);
        projector.crop = true;
        projector.orbit.count = count;
        projector.orbit.angle_deg = sweep_deg;
        projector.orbit.axis = rotation.axis.normalize_or(DVec3::Z);
        projector.orbit.size = Some(scene.view.size().map(|side| side as usize));
        Ok(projector.project(&self.evaluate_as_read(&scene)?, &name)?.pictures())
    }

    /// The one picture at `angle_deg`.
    pub fn project_at(
        &self,
        scene: &Scene,
        rotation: &Rotation,
        angle_deg: f64,
    ) -> Result<Picture> {
        // The second of two pictures is turned by half the sweep, which must not be nothing.
        let mut pair = self.project_turn(scene, rotation, 2, 2.0 * angle_deg.max(1e-6))?;
        Ok(pair.remove(1))
    }
}
