//! The plot of a volume's values against their gradient magnitudes.

use std::ops::RangeInclusive;
use std::path::Path;

use serde::Deserialize;
use voxfuse_loader::Kind;
use voxfuse_scene::Scatter;
use voxfuse_scene::canvas::Picture;
use voxfuse_scene::document::{Params, Source};
use voxfuse_volume::Setting;

use crate::outputs::check_output;
use crate::{Error, Library, Result};

/// The pixels on a side of the plot. Fewer leave no room between its axes.
const SIDES: RangeInclusive<usize> = 160..=8192;

/// How a scatter plot is drawn. Start from the default and set fields.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ScatterOptions {
    /// The ends of the value axis; by default it spans nearly all values.
    pub values: Option<[f64; 2]>,
    /// The top of the gradient axis, per millimetre; by default over nearly all gradients.
    pub gradient: Option<f64>,
    /// Width and height in pixels.
    pub size: [usize; 2],
    /// A transfer function plugin that tints the plot, to show what it makes opaque.
    pub transfer: Option<String>,
    /// Its parameters.
    pub params: Params,
}

impl Default for ScatterOptions {
    fn default() -> Self {
        Self {
            values: None,
            gradient: None,
            size: [960, 640],
            transfer: None,
            params: Params::new(),
        }
    }
}

impl Library {
    /// The scatter plot of a scalar volume. Materials are blobs at its foot, and the boundaries
    /// between them are arches.
    pub fn scatter(&self, source: impl Into<Source>, options: &ScatterOptions) -> Result<Picture> {
        if !options.size.iter().all(|side| SIDES.contains(side)) {
            return Err(Error::usage(format!(
                "each side of {} must be from {} to {} pixels",
                Setting::new("size"),
                SIDES.start(),
                SIDES.end()
            )));
        }
        let mut tint = None;
        if let Some(id) = &options.transfer {
            let plugin = self.plugins().get(Kind::Transfer, id)?;
            let params = plugin.params(&options.params)?;
            tint = Some((plugin, params));
        }

        let source = source.into();
        let name = source.path.display().to_string();
        let volume = self.open(source)?;
        let scatter = Scatter::of(&volume, options.values, options.gradient, &self.progress)?;
        let scan = voxfuse_loader::Source::new(name, volume);
        let layers = tint.map(|(plugin, params)| plugin.transfer(&params, &scan, &self.progress));
        Ok(scatter.picture(options.size, layers.transpose()?.as_ref()))
    }

    /// As [`Library::scatter`], into a PNG file.
    pub fn scatter_to_file(
        &self,
        source: impl Into<Source>,
        options: &ScatterOptions,
        path: &Path,
    ) -> Result<()> {
        let source = source.into();
        check_output(path, &["png"])?;
        voxfuse_formats::ensure_not_input(path, [&source.path])?;
        Ok(self.scatter(source, options)?.write(path)?)
    }
}
