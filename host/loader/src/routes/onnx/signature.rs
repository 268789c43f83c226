//! How sources become a network's inputs, and its output the fusion.

use voxfuse_plugin::Result;

use super::declaration::ModelCard;
use super::graph::{Graph, Port};

/// Batch and channel come before the axes of space.
const LEADING_AXES: usize = 2;
/// More channels than this are not sources, but an axis of space in the wrong place.
const MOST_CHANNELS: usize = 16;

/// A network that takes one input for each source, or one with a channel for each.
pub(super) struct Signature {
    /// The inputs' names, in the order of the sources.
    pub inputs: Vec<String>,
    /// The channels of each input.
    pub channels: usize,
    pub output: String,
    /// 2 or 3.
    pub dimensions: usize,
    /// The lengths along `[k, j, i]` that the network insists on. A 2D one takes one slice.
    pub fixed: [Option<usize>; 3],
}

impl Signature {
    /// The error says why the network cannot fuse.
    pub fn of(graph: &Graph, card: &ModelCard) -> Result<Self> {
        let inputs = match &card.inputs {
            Some(names) => in_order(&graph.inputs, names)?,
            None => graph.inputs.iter().collect(),
        };
        let output = match &card.output {
            Some(name) => named(&graph.outputs, name, "output")?,
            None => &graph.outputs[0],
        };
        if let Some(port) = inputs.iter().chain([&output]).find(|port| !port.is_float_32) {
            return Err(format!("{port} is not of 32-bit floats. Export it as float32").into());
        }
        let first = inputs[0];
        for input in &inputs {
            check_input(input, inputs.len())?;
            if input.shape[LEADING_AXES..] != first.shape[LEADING_AXES..] {
                let why = format!("its inputs {first} and {input} must have one shape");
                return Err(why.into());
            }
        }
        let space = &first.shape[LEADING_AXES..];
        let dimensions = space.len();
        if let Some(declared) = card.dimensions.filter(|declared| *declared != dimensions) {
            let why = format!("it is declared {declared}D, but its input {first} is {dimensions}D");
            return Err(why.into());
        }
        let before_space = output.shape.iter().rev().skip(dimensions);
        if before_space.flatten().any(|length| *length != 1) {
            let why =
                format!("its output {output} must have one channel, before the axes of space");
            return Err(why.into());
        }
        let mut fixed = [Some(1); 3];
        fixed[3 - dimensions..].copy_from_slice(space);
        Ok(Self {
            inputs: inputs.iter().map(|input| input.name.clone()).collect(),
            channels: first.shape[1].unwrap_or(1),
            output: output.name.clone(),
            dimensions,
            fixed,
        })
    }

    /// What the sources are called.
    pub fn source_names(&self) -> Vec<String> {
        match self.channels {
            1 => self.inputs.clone(),
            count => (1..=count).map(|channel| format!("{}-{channel}", self.inputs[0])).collect(),
        }
    }

    /// The shape of each input, for a patch of this `[k, j, i]`.
    pub fn input_shape(&self, patch: [usize; 3]) -> Vec<usize> {
        [&[1, self.channels], &patch[3 - self.dimensions..]].concat()
    }
}

fn check_input(input: &Port, input_count: usize) -> Result<()> {
    let layout = "[1, channels, rows, columns], or [1, channels, slices, rows, columns]";
    let fault = match input.shape[..] {
        _ if !matches!(input.shape.len(), 4 | 5) => format!("must be {layout}"),
        [Some(2..), ..] => "must take a batch of one".into(),
        [_, Some(channels), ..] if channels > MOST_CHANNELS => format!("must be {layout}"),
        [_, None, .., Some(1..=3)] => {
            format!("seems to have its channels last; it must be {layout}")
        }
        [_, Some(2..), ..] if input_count > 1 => "must have one channel, for one source".into(),
        _ => return Ok(()),
    };
    Err(format!("its input {input} {fault}").into())
}

fn named<'a>(ports: &'a [Port], name: &str, what: &str) -> Result<&'a Port> {
    ports.iter().find(|port| port.name == name).ok_or_else(|| {
        let known: Vec<String> = ports.iter().map(Port::to_string).collect();
        format!("its declaration names an {what} `{name}`, but it has {}", known.join(", ")).into()
    })
}

fn in_order<'a>(inputs: &'a [Port], names: &[String]) -> Result<Vec<&'a Port>> {
    let ordered: Vec<_> =
        names.iter().map(|name| named(inputs, name, "input")).collect::<Result<_>>()?;
    if names.len() != inputs.len() || inputs.iter().any(|input| !names.contains(&input.name)) {
        let count = inputs.len();
        return Err(format!("its declaration must name each of its {count} inputs once").into());
    }
    Ok(ordered)
}
