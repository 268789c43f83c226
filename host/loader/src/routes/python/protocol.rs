//! What `voxfuse_job.py` is told and may ask, whether it runs in a worker or in this process.

use serde_json::{Value, json};
use voxfuse_plugin::host::Channel;
use voxfuse_plugin::{Block, Result};

use crate::routes::remote::{Request, check_source};

/// A call on `block`, but for its arrays.
pub(super) fn describe(request: &Request, block: &Block) -> Value {
    let mut call = json!({
        "function": request.function(),
        "setup": block.parts().0.json(),
        "region": block.region(),
    });
    match request {
        Request::Fuse(_, out) => call["channels"] = out.kind().channels().into(),
        Request::Project(rays) => {
            call["steps"] = rays.steps().into();
            call["step_mm"] = rays.step_mm().into();
        }
        _ => {}
    }
    call
}

/// A question about a whole source. JSON has no NaN, and sends none in its place.
pub(super) fn ask(
    block: &Block,
    source: usize,
    question: &str,
    arguments: &[Option<f64>],
) -> Result<Vec<f64>> {
    check_source(block, source)?;
    let arguments: Vec<f64> = arguments.iter().map(|number| number.unwrap_or(f64::NAN)).collect();
    Ok(block.parts().1.ask(source, question, &arguments))
}

/// One form of a source, about to be computed straight into the plugin's memory.
pub(super) struct Reading<'a> {
    block: &'a Block<'a>,
    source: usize,
    channel: Channel,
    /// The physical values that it is made from.
    values: &'a [f32],
}

impl<'a> Reading<'a> {
    pub fn of(block: &'a Block<'a>, source: usize, form: u32) -> Result<Self> {
        check_source(block, source)?;
        let channel = Channel::from_code(form).ok_or("there is no such form")?;
        let values = match channel {
            Channel::OwnValue => block.channel(source, channel),
            _ => block.value_slice(source),
        };
        Ok(Self { block, source, channel, values })
    }

    /// How many numbers it has.
    pub fn len(&self) -> usize {
        self.values.len() * self.channel.width()
    }

    pub fn write_to(&self, out: &mut [f32]) {
        let Self { block, source, channel, values } = *self;
        match channel {
            Channel::Value | Channel::OwnValue => out.copy_from_slice(values),
            _ => block.parts().1.read(source, channel, block.region(), values, out),
        }
    }
}
