//! A plugin's WGSL, checked and bound to the values of its parameters.

use voxfuse_plugin::{Kind, Params};
use voxfuse_shaders::{Code, PluginFunction};

use super::fusion::Fusion;
use crate::shader::{arguments, output_of};
use crate::{Language, Plugin, Result};

impl Plugin {
    fn code(&self, text: &str) -> Code {
        match self.origin().language {
            Language::Wgsl => Code::new(self.origin().to_string(), text),
            _ => Code::new(format!("the WGSL of {}", self.id()), text),
        }
    }

    /// A projection's WGSL with these parameters, for the engine to run live.
    pub fn projection_function(&self, params: &Params) -> Result<PluginFunction> {
        if self.kind() != Kind::Projection {
            return Err(self.not_a(Kind::Projection));
        }
        let text = self.declaration().wgsl.as_deref();
        let text = text.ok_or_else(|| {
            self.misuse("it has no WGSL, so it cannot be rendered; use `voxfuse project`")
        })?;
        PluginFunction::projection(&self.code(text), arguments(self.declaration(), params, &[]))
            .map_err(|error| self.failed(error))
    }
}

impl Fusion {
    /// The fusion's WGSL with its parameters and prepared numbers, for the sample stage. Whether
    /// empty space may be skipped is [declared](crate::Declaration::transparent_with_sources).
    pub fn sample_function(&self) -> Result<PluginFunction> {
        let plugin = self.plugin();
        let text = self.wgsl().ok_or_else(|| {
            plugin.misuse(
                "it has no WGSL function for the sample stage; use the voxel or image stage",
            )
        })?;
        let arguments = arguments(plugin.declaration(), self.params(), &self.prepared().numbers);
        let function = PluginFunction::fusion(&plugin.code(text), self.source_count(), arguments);
        match function.map_err(|error| plugin.failed(error))? {
            function if output_of(&function) == self.output() => Ok(function),
            _ => Err(plugin
                .failed("its WGSL must return `f32` for a scalar output and `vec4f` for a colour")),
        }
    }
}
