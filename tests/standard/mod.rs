//! The standard plugins, projections and the scatter plot, through the binary.

mod project;
mod real_scans;
mod scatter;

use voxfuse_testkit::{Sandbox, run_python};

/// Runs Python in the sandbox's folder, with `save(name, array, spacing)` and `load(name)` for
/// NIfTI files along the RAS axes.
fn python(sandbox: &Sandbox, script: &str) {
    const PRELUDE: &str = "
import os, sys, nibabel, numpy as np
from numpy.testing import assert_allclose
from PIL import Image
os.chdir(sys.argv[1])
random = np.random.default_rng(1)
def save(name, array, spacing=(1, 1, 1)):
    nibabel.save(nibabel.Nifti1Image(np.float32(array), np.diag([*spacing, 1])), name)
def load(name):
    return np.asarray(nibabel.load(name).dataobj)
";
    run_python(&[PRELUDE, script].concat(), &[&sandbox.path("")]);
}
