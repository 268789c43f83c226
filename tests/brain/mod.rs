//! Registration, filters by name, the step cache and the six-tissue head.

mod filter;
mod head;
mod landmarks;
mod register;
mod warps;

use std::path::Path;

use voxfuse_testkit::Sandbox;
use voxfuse_volume::{DAffine3, DVec3, Grid, Progress, Volume};

/// Air, scalp, skull, fluid, grey and white matter, in a CT and in a T1-weighted MRI.
const CT: [f32; 6] = [-1000.0, 50.0, 1200.0, 5.0, 40.0, 28.0];
const T1: [f32; 6] = [0.0, 200.0, 10.0, 30.0, 75.0, 110.0];

/// A head of nested, dented shells in 3 mm voxels, placed by `motion`.
fn shells(values: [f32; 6], motion: DAffine3) -> Volume {
    let shell = |point: DVec3| {
        let at = point / DVec3::new(78.0, 96.0, 72.0);
        let depth = at.length()
            + 0.05 * ((4.0 * at.x + 1.0).sin() + (5.0 * at.y).sin() * (3.0 * at.z + 1.0).cos());
        [1.0, 0.93, 0.85, 0.8, 0.62].iter().filter(|radius| depth < **radius).count()
    };
    let volume =
        Volume::from_fn(Grid::centred([66, 76, 60], [3.0; 3]).unwrap(), |_, p| values[shell(p)]);
    let affine = motion * volume.grid().affine();
    volume.with_affine(affine).unwrap()
}

/// Where the MRI lies, far from the CT.
fn displacement() -> DAffine3 {
    DAffine3::from_translation(DVec3::new(-250.0, 300.0, 900.0)) * DAffine3::from_rotation_x(0.4)
}

/// A folder with `ct.nii`, `t1.nii` and `empty.nii`.
fn scans() -> Sandbox {
    let sandbox = Sandbox::new();
    let still = DAffine3::IDENTITY;
    for (name, values, motion) in
        [("ct.nii", CT, still), ("t1.nii", T1, displacement()), ("empty.nii", [0.0; 6], still)]
    {
        voxfuse_formats::write(sandbox.path(name), &shells(values, motion), &Progress::default())
            .unwrap();
    }
    sandbox
}

fn read(path: impl AsRef<Path>) -> Volume {
    voxfuse_formats::read(path, &Default::default(), &Progress::default()).unwrap().volume
}
