//! What an ONNX file says of its inputs and outputs.

use std::collections::BTreeSet;
use std::fmt;

use super::protobuf::Message;

// The numbers of fields in `onnx.proto`, each after its message.
const MODEL_GRAPH: u64 = 7;
const GRAPH_INITIALIZER: u64 = 5;
const GRAPH_INPUT: u64 = 11;
const GRAPH_OUTPUT: u64 = 12;
const TENSOR_NAME: u64 = 8;
const TENSOR_EXTERNAL_DATA: u64 = 13;
const ENTRY_KEY: u64 = 1;
const ENTRY_VALUE: u64 = 2;
const VALUE_NAME: u64 = 1;
const VALUE_TYPE: u64 = 2;
const TYPE_TENSOR: u64 = 1;
const TENSOR_TYPE_ELEMENT: u64 = 1;
const TENSOR_TYPE_SHAPE: u64 = 2;
const SHAPE_DIMENSION: u64 = 1;
const DIMENSION_VALUE: u64 = 1;
/// `TensorProto.DataType.FLOAT`.
const FLOAT_32: u64 = 1;

/// One input or output.
pub(super) struct Port {
    pub name: String,
    pub is_float_32: bool,
    /// The length of each axis; none where any will do.
    pub shape: Vec<Option<usize>>,
}

impl Port {
    fn read(value: &Message) -> Option<Self> {
        let tensor = value.message(VALUE_TYPE)?.message(TYPE_TENSOR)?;
        let dimensions = tensor.message(TENSOR_TYPE_SHAPE)?.messages(SHAPE_DIMENSION)?;
        // Some exporters write 0 or -1 for a free axis.
        let length = |dimension: &Message| {
            let length = dimension.number(DIMENSION_VALUE)?.cast_signed();
            usize::try_from(length).ok().filter(|length| *length > 0)
        };
        Some(Self {
            name: value.text(VALUE_NAME)?.into(),
            is_float_32: tensor.number(TENSOR_TYPE_ELEMENT) == Some(FLOAT_32),
            shape: dimensions.iter().map(length).collect(),
        })
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |length: &Option<usize>| length.map_or("any".into(), |n| n.to_string());
        let lengths: Vec<String> = self.shape.iter().map(word).collect();
        write!(f, "`{}` [{}]", self.name, lengths.join(", "))
    }
}

/// The outside of a network.
pub(super) struct Graph {
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// The files beside the model that hold its weights.
    pub external_files: BTreeSet<String>,
}

impl Graph {
    /// None if the bytes are no model.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let graph = Message::parse(bytes)?.message(MODEL_GRAPH)?;
        let ports = |field| -> Option<Vec<Port>> {
            graph.messages(field)?.iter().map(Port::read).collect()
        };
        let mut inputs = ports(GRAPH_INPUT)?;
        let outputs = ports(GRAPH_OUTPUT)?;
        let mut external_files = BTreeSet::new();
        for weights in graph.messages(GRAPH_INITIALIZER)? {
            // Older exporters list the weights among the inputs too.
            let name = weights.text(TENSOR_NAME)?;
            inputs.retain(|input| input.name != name);
            for entry in weights.messages(TENSOR_EXTERNAL_DATA)? {
                if entry.text(ENTRY_KEY)? == "location" {
                    external_files.insert(entry.text(ENTRY_VALUE)?.to_owned());
                }
            }
        }
        let is_whole = !inputs.is_empty() && !outputs.is_empty();
        is_whole.then_some(Self { inputs, outputs, external_files })
    }
}
