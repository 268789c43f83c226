//! A network as a fusion.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use voxfuse_plugin::{Block, Declaration, Fusion, Job, Neighbourhood, Output, Prepared, Result};

use super::declaration::Inference;
use super::patches::{Patch, Span, spans};
use super::runtime::{Session, Tensor};
use super::search;
use super::signature::Signature;
use crate::settings::Settings;

pub(super) struct Network {
    path: PathBuf,
    /// The hash of the file that was loaded, which results are stored under.
    digest: blake3::Hash,
    declaration: Declaration,
    signature: Signature,
    settings: Settings,
    /// Made on first use.
    session: Mutex<Option<Arc<Session>>>,
}

impl Network {
    pub fn new(
        path: &Path,
        digest: blake3::Hash,
        declaration: Declaration,
        signature: Signature,
        settings: &Settings,
    ) -> Self {
        let settings = settings.clone();
        Self { path: path.into(), digest, declaration, signature, settings, session: None.into() }
    }

    fn session(&self) -> Result<Arc<Session>> {
        let mut slot = self.session.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(session) = &*slot {
            return Ok(session.clone());
        }
        let runtime = search::runtime(&self.settings.get().python)?;
        // The runtime must read the file itself, to find any weights beside it.
        if blake3::hash(&std::fs::read(&self.path)?) != self.digest {
            return Err("its file has changed since it was loaded. Try again".into());
        }
        let session = runtime.open(&self.path, rayon::current_num_threads()).map_err(|error| {
            format!("ONNX Runtime {} cannot load it: {error}", runtime.version())
        })?;
        Ok(slot.insert(Arc::new(session)).clone())
    }

    /// The shape in which a block is given to the network. A picture that stands on its edge, such
    /// as one coronal slice, has the same voxels in the same order when it is laid flat.
    fn laid_flat(&self, job: &Job, [slices, rows, columns]: [usize; 3]) -> [usize; 3] {
        match job.grid().shape {
            [_, 1, _] | [_, _, 1] if self.signature.dimensions == 2 => [1, slices, rows * columns],
            _ => [slices, rows, columns],
        }
    }

    /// The size of a patch that the parameters ask for along each of `[k, j, i]`.
    fn patch_size(&self, inference: &Inference) -> Result<[Option<usize>; 3]> {
        let dimensions = self.signature.dimensions;
        let given = &inference.patch;
        let is_whole = given.iter().all(|side| side.fract() == 0.0);
        if !is_whole || ![0, 1, dimensions].contains(&given.len()) {
            return Err(format!("`patch` must be one whole number, or {dimensions}").into());
        }
        let mut sizes = [None; 3];
        for (axis, side) in (3 - dimensions..3).zip(given.iter().cycle()) {
            let side = *side as usize;
            if let Some(fixed) = self.signature.fixed[axis].filter(|fixed| *fixed != side) {
                let why = format!("`patch` is {side}, where the network takes only {fixed}");
                return Err(why.into());
            }
            sizes[axis] = Some(side);
        }
        Ok(sizes)
    }

    fn spans(&self, shape: [usize; 3], inference: &Inference) -> Result<[Vec<Span>; 3]> {
        let asked = self.patch_size(inference)?;
        let Inference { overlap, multiple, .. } = *inference;
        Ok([0, 1, 2].map(|axis| {
            let length = shape[axis];
            let free = asked[axis].unwrap_or(length).min(length).next_multiple_of(multiple);
            spans(length, self.signature.fixed[axis].unwrap_or(free), overlap, multiple)
        }))
    }

    /// Runs the network on one patch of every source, given one after another.
    fn infer(&self, session: &Session, patch: [usize; 3], sources: &mut [f32]) -> Result<Vec<f32>> {
        let Signature { inputs, output, dimensions, .. } = &self.signature;
        let shape = self.signature.input_shape(patch);
        let parts = sources.chunks_mut(shape.iter().product());
        let inputs = inputs.iter().map(String::as_str).zip(parts);
        let remedy =
            "A network that pools needs `multiple`, and one that runs out of memory `patch`";
        let Tensor { shape: returned, values } = session
            .run(inputs, &shape, output)
            .map_err(|error| format!("it cannot take a shape of {shape:?}: {error}\n{remedy}"))?;
        let space = &patch[3 - dimensions..];
        if !returned.ends_with(space) || values.len() != space.iter().product::<usize>() {
            let why = format!(
                "it returns a shape of {returned:?} for one of {shape:?}. It must return one \
                 channel, of its inputs' size; one that pools may need `multiple`"
            );
            return Err(why.into());
        }
        if values.iter().any(|value| !value.is_finite()) {
            return Err("it returns NaN or infinity. Is `scale` what it was trained on?".into());
        }
        Ok(values)
    }
}

impl Fusion for Network {
    fn declare(&self) -> Declaration {
        self.declaration.clone().neighbourhood(Neighbourhood::Whole)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let inference: Inference = job.settings()?;
        self.patch_size(&inference)?;
        for [black, white] in [Some(inference.scale), inference.output_scale].into_iter().flatten()
        {
            if black == white {
                return Err(format!("a scale cannot run from {black} to {white}").into());
            }
        }
        let [_, rows, columns] = job.grid().shape;
        let is_stack = self.signature.dimensions == 2 && rows > 1 && columns > 1;
        // Stretching goes by the whole volume, or its slices would flicker.
        let neighbourhood = if is_stack && !inference.stretch {
            Neighbourhood::Radius([0, rows, columns])
        } else {
            Neighbourhood::Whole
        };
        Ok(Prepared::new().range(0.0, 1.0).neighbourhood(neighbourhood))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let inference: Inference = block.settings()?;
        let session = self.session()?;
        let shape = self.laid_flat(block, block.shape());
        let tones: Vec<&[f32]> = (0..block.source_count()).map(|n| block.tone_slice(n)).collect();
        let [black, white] = inference.scale;
        // `max` makes a missing voxel black, which to a network is background.
        let scaled = |tone: f32| black + (white - black) * tone.max(0.0);

        let [along_k, along_j, along_i] = self.spans(shape, &inference)?;
        let counts = [along_k.len(), along_j.len(), along_i.len()];
        let total: usize = counts.iter().product();
        let fused = out.scalar_slice()?;
        fused.fill(0.0);
        let mut sources = Vec::new();
        for (done, (k, j, i)) in voxfuse_plugin::ndarray::indices(counts).into_iter().enumerate() {
            block.progress(done as f32 / total as f32)?;
            let patch = Patch([&along_k[k], &along_j[j], &along_i[i]]);
            sources.clear();
            for tones in &tones {
                patch.gather(tones, shape, scaled, &mut sources);
            }
            patch.blend(&self.infer(&session, patch.shape(), &mut sources)?, shape, fused);
        }

        for (voxel, value) in fused.iter_mut().enumerate() {
            if tones.iter().all(|tones| tones[voxel].is_nan()) {
                *value = f32::NAN;
            }
        }
        to_tones(fused, &inference);
        Ok(())
    }
}

/// Maps what the network returned to 0..1. A flat result cannot be stretched, and is only scaled.
fn to_tones(values: &mut [f32], inference: &Inference) {
    let extremes = || [f32::min, f32::max].map(|pick| values.iter().copied().fold(f32::NAN, pick));
    let stretched = inference.stretch.then(extremes).filter(|[least, greatest]| least < greatest);
    let [black, white] = stretched.or(inference.output_scale).unwrap_or(inference.scale);
    for value in values {
        *value = ((*value - black) / (white - black)).clamp(0.0, 1.0);
    }
}
