//! What is written is read back: by nibabel, SimpleITK, tifffile, Pillow and NumPy, and by us.

use std::sync::Arc;

use serde_json::json;
use voxfuse_formats::{
    NoticeKind, Picture, Problem, SlabWriter, ensure_not_input, write, write_animation,
    write_atomically, write_png,
};
use voxfuse_testkit::{Sandbox, run_python};
use voxfuse_volume::{
    Channels, DAffine3, DVec3, Grid, Label, Meta, Modality, Progress, Scale, Volume, Voxel,
    VoxelType, Voxels, with_voxels,
};

use crate::{read, read_with, script};

const PLACED: [&str; 8] = ["nii", "nii.gz", "nrrd", "nhdr", "mha", "mhd", "mgz", "mgh"];

/// Oblique, and left-handed.
fn grid(shape: [usize; 3]) -> Grid {
    let turn = DAffine3::from_axis_angle(DVec3::new(1.0, 2.0, 3.0).normalize(), 0.7);
    Grid::new(
        shape,
        DAffine3::from_translation(DVec3::new(5.0, -60.0, 7.5))
            * turn
            * DAffine3::from_scale(DVec3::new(0.8, 1.1, -2.5)),
    )
    .unwrap()
}

fn noise(grid: Grid, voxel_type: VoxelType, channels: Channels) -> Volume {
    let mut random = fastrand::Rng::with_seed(1);
    let mut voxels = Voxels::zeroed(voxel_type, grid.voxel_count() * channels.count()).unwrap();
    with_voxels!(&mut voxels, values => values.fill_with(|| Voxel::from_f64(random.i32(-2000..9000) as f64 / 8.0)));
    Volume::with_channels(grid, voxels, channels).unwrap()
}

fn values(volume: &Volume) -> Vec<u32> {
    volume.to_f32().iter().map(|value| value.to_bits()).collect()
}

#[test]
fn other_programs_read_back_values_and_geometry() {
    let small = grid([6, 5, 7]);
    let sandbox = Sandbox::new();
    let mut volumes: Vec<Volume> =
        VoxelType::ALL.iter().map(|&one| noise(small, one, Channels::Scalar)).collect();
    volumes.extend(
        [Channels::Rgb, Channels::Rgba].map(|channels| noise(small, VoxelType::U8, channels)),
    );
    volumes.extend([1.0, 0.25].map(|slope| {
        noise(small, VoxelType::U16, Channels::Scalar)
            .with_scale(Scale { slope, intercept: -1024.0 })
    }));
    // Large enough for several blocks of gzip.
    volumes.push(noise(grid([150, 140, 60]), VoxelType::I16, Channels::Scalar));
    volumes.last_mut().unwrap().meta_mut().unit = Some("HU".into());
    let mut written = Vec::new();
    for (n, volume) in volumes.iter().enumerate() {
        let expected = sandbox.write(&format!("{n}.f32"), bytemuck::cast_slice(&volume.to_f32()));
        let fits_png = matches!(volume.voxels().voxel_type(), VoxelType::U8 | VoxelType::U16)
            && volume.scale() == Scale::IDENTITY;
        for ending in PLACED.into_iter().chain(["tif", "npy"]).chain(fits_png.then_some("png")) {
            let path = sandbox
                .write(&format!("{n} é {ending}/notes.txt"), "")
                .with_file_name(format!("out.{ending}"));
            write(&path, volume, &Progress::default()).unwrap();
            written.push(json!({ "path": path, "values": expected, "shape": volume.shape(), "affine": volume.grid().affine_rows() }));
            if !(ending.starts_with("mg") && volume.is_colour()) {
                let again =
                    read(if ending == "png" { path.parent().unwrap() } else { &path }).volume;
                assert_eq!(values(&again), values(volume), "{}", path.display());
                assert!(
                    !PLACED.contains(&ending) || again.grid().coincides_with(volume.grid()),
                    "{}",
                    path.display()
                );
            }
        }
    }
    script("read_back.py", &[&sandbox.write("written.json", json!(written).to_string())]);
}

#[test]
fn units_labels_and_padding_travel_with_a_volume() {
    let sandbox = Sandbox::new();
    let mut meta = Meta::default();
    meta.modality = Modality::Pet;
    meta.unit = Some("Bq/ml".into());
    meta.inverted = true;
    meta.is_labels = true;
    meta.labels = Some(Arc::new(
        [(3, Label { name: "a \"b\" \\n 100%5C\né".into(), colour: [0.5, 0.25, 1.0, 1.0] })].into(),
    ));
    let stored = Volume::new(grid([3, 1, 1]), vec![-2000_i16, 3, 4]).unwrap();
    let volume = stored
        .with_meta(meta.clone())
        .with_padding(Some(-2000.0))
        .with_scale(Scale { slope: 1.0, intercept: -1024.0 });
    for ending in ["nii.gz", "nrrd", "mha", "mgz", "npy"] {
        write(sandbox.path(format!("a.{ending}")), &volume, &Progress::default()).unwrap();
        let again = read(sandbox.path(format!("a.{ending}"))).volume;
        assert_eq!(values(&again), values(&volume), "{ending}");
        match ending {
            "nii.gz" | "nrrd" => assert_eq!(again.meta(), &meta),
            "mha" => assert_eq!(again.meta().unit, meta.unit),
            _ => assert_eq!(again.meta(), &Meta::default()),
        }
    }
}

#[test]
fn a_sheared_grid_is_kept_or_resampled_with_a_notice() {
    let sandbox = Sandbox::new();
    let sheared = Grid::new(
        [8, 20, 6],
        DAffine3::from_cols(DVec3::X, DVec3::Y, DVec3::new(0.0, 1.0, 2.0), DVec3::ZERO),
    )
    .unwrap();
    let ramp = Volume::from_fn(sheared, |_, world| world.y as f32);
    for ending in PLACED {
        write(sandbox.path(format!("a.{ending}")), &ramp, &Progress::default()).unwrap();
        assert!(
            read(sandbox.path(format!("a.{ending}"))).volume.grid().coincides_with(&sheared),
            "{ending}"
        );
    }
    for name in ["a.tif", "a.npy"] {
        let notices = write(sandbox.path(name), &ramp, &Progress::default()).unwrap();
        assert!(notices.iter().any(|notice| notice.kind == NoticeKind::Resampled));
        let upright = read(sandbox.path(name)).volume;
        assert_eq!(upright.shape(), [8, 27, 6]);
        assert!(
            (0..6).all(|k| (upright.value([3, 11, k]) - 10.0).abs() < 1e-4),
            "a row keeps its place in every slice"
        );
    }
}

#[test]
fn png_says_how_it_changed_the_values() {
    let sandbox = Sandbox::new();
    let through_png = |voxels: Voxels| {
        let notices = write(
            sandbox.path("a.png"),
            &Volume::new(grid([3, 1, 1]), voxels).unwrap(),
            &Progress::default(),
        )
        .unwrap();
        (
            read(sandbox.path("a.png")).volume.to_f32().to_vec(),
            notices.last().unwrap().message.clone(),
        )
    };
    let (pixels, notice) = through_png(vec![-1024_i16, 0, 3000].into());
    assert!(
        pixels == [0.0, 1024.0, 4024.0] && notice.contains("× 1 + -1024"),
        "{pixels:?} {notice}"
    );
    assert_eq!(through_png(vec![0.2_f32, f32::NAN, 1.0].into()).0, [13107.0, 0.0, 65535.0]);
    assert_eq!(through_png(vec![-0.5_f32, 999.5, 199.5].into()).0, [0.0, 65535.0, 13107.0]);
}

#[test]
fn a_side_beyond_nifti_1_is_written_as_nifti_2() {
    let sandbox = Sandbox::new();
    let long = noise(grid([40_000, 2, 1]), VoxelType::U8, Channels::Scalar);
    write(sandbox.path("a.nii"), &long, &Progress::default()).unwrap();
    let printed = run_python(
        "import sys, nibabel; i = nibabel.load(sys.argv[1]); print(type(i).__name__, i.shape, i.affine[1, 3])",
        &[&sandbox.path("a.nii")],
    );
    assert_eq!(printed.trim(), "Nifti2Image (40000, 2, 1) -60.0");
    assert_eq!(values(&read(sandbox.path("a.nii")).volume), values(&long));
}

#[test]
fn a_failed_or_cancelled_write_leaves_everything_as_it_was() {
    let sandbox = Sandbox::new();
    let old = sandbox.write("a.nii.gz", "old");
    assert!(
        write_atomically(&old, |out| out
            .write_all(b"half")
            .and(Err(std::io::Error::other("disk full"))))
        .is_err()
    );
    let cancelled = Progress::default();
    let volume = noise(grid([4, 4, 4]), VoxelType::U8, Channels::Scalar);
    cancelled.cancel();
    for name in ["a.nii.gz", "b.mhd", "c.png"] {
        assert!(matches!(
            write(sandbox.path(name), &volume, &cancelled).unwrap_err().problem,
            Problem::Cancelled
        ));
    }
    let refusal =
        |name| write(sandbox.path(name), &volume, &Progress::default()).unwrap_err().to_string();
    assert!(
        refusal("a.dcm").contains(".nrrd") && refusal("absent/a.nii").contains("does not exist")
    );
    assert_eq!(
        (sandbox.files(), std::fs::read(old).unwrap()),
        (vec!["a.nii.gz".to_owned()], b"old".to_vec())
    );
}

#[test]
fn an_output_may_not_be_any_part_of_an_input() {
    let sandbox = Sandbox::new();
    let volume = noise(grid([4, 4, 2]), VoxelType::U8, Channels::Scalar);
    sandbox.write("stack/notes.txt", "");
    for name in ["a.mhd", "stack/s.png", "stack/result.nii"] {
        write(sandbox.path(name), &volume, &Progress::default()).unwrap();
    }
    let refused = |output: &str, input: &str| {
        ensure_not_input(sandbox.path(output), [sandbox.path(input)]).is_err()
    };
    assert!(
        refused("stack/../a.mhd", "a.mhd")
            && refused("a.raw", "a.mhd")
            && refused("a.mhd", "a.raw")
            && refused("stack/s.png", "stack")
    );
    assert!(!refused("b.mhd", "a.mhd") && !refused("stack/result.nii", "stack"));
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("a.mhd", sandbox.path("link.mhd")).unwrap();
        assert!(refused("link.mhd", "a.mhd"));
    }
    assert_eq!(
        read_with(sandbox.path("a.raw"), |options| options.raw = "4x4x2:uint8".parse().ok())
            .volume
            .voxels(),
        volume.voxels()
    );
}

#[test]
fn pillow_plays_pictures_and_animations() {
    let sandbox = Sandbox::new();
    let frames = [[0, 255, 0, 255, 0, 0, 0, 0], [255, 0, 0, 255, 0, 0, 255, 255]];
    let pictures = frames.each_ref().map(|rgba| Picture { width: 2, height: 1, rgba });
    write_png(sandbox.path("still.png"), pictures[1]).unwrap();
    for name in ["loop.gif", "loop.apng"] {
        write_animation(sandbox.path(name), &pictures, 20.0).unwrap();
    }
    let source = "
import sys
from PIL import Image, ImageSequence
for path in sys.argv[1:]:
    for frame in ImageSequence.Iterator(Image.open(path)):
        red, green, _, _, _, _, blue, alpha = frame.convert('RGBA').tobytes()
        print(red, green, blue * alpha // 255, alpha, int(frame.info.get('duration', 0)), end=';')";
    let printed = run_python(
        source,
        &[&sandbox.path("still.png"), &sandbox.path("loop.gif"), &sandbox.path("loop.apng")],
    );
    assert_eq!(printed, format!("255 0 255 255 0;{}", "0 255 0 0 50;255 0 255 255 50;".repeat(2)));
    assert!(write_png(sandbox.path("short.png"), Picture { width: 3, ..pictures[0] }).is_err());
}

/// The slices `from..to` of `volume`.
fn slab(volume: &Volume, from: usize, to: usize) -> Volume {
    let [nx, ny, nz] = volume.shape();
    let voxels = &**volume.voxels();
    let slice = voxels.len() / nz;
    let part: Voxels = with_voxels!(voxels, all => all[from * slice..to * slice].to_vec().into());
    let grid = volume.grid().region([0, 0, from], [nx, ny, to - from]).unwrap();
    Volume::with_channels(grid, part, volume.channels()).unwrap().with_meta(volume.meta().clone())
}

fn files_in(folder: &std::path::Path) -> std::collections::BTreeMap<std::ffi::OsString, Vec<u8>> {
    let files = folder.read_dir().unwrap().map(Result::unwrap);
    files.map(|file| (file.file_name(), std::fs::read(file.path()).unwrap())).collect()
}

#[test]
fn slabs_of_any_thickness_make_the_file_that_the_whole_makes() {
    let progress = Progress::default();
    let mut random = fastrand::Rng::with_seed(2);
    for (voxel_type, channels) in
        [(VoxelType::F32, Channels::Scalar), (VoxelType::U8, Channels::Rgb)]
    {
        let mut volume = noise(grid([101, 90, 40]), voxel_type, channels);
        volume.meta_mut().unit = Some("HU".into());
        for ending in &PLACED[..6] {
            let folders = [(); 2].map(|()| voxfuse_testkit::tempdir().unwrap());
            let [whole, parts] =
                folders.each_ref().map(|one| one.path().join(format!("v.{ending}")));
            write(whole, &volume, &progress).unwrap();
            let mut writer = SlabWriter::new(&parts, volume.grid()).unwrap().unwrap();
            let mut from = 0;
            while from < 40 {
                let to = 40.min(from + [1, 1, 3, 17][random.usize(..4)]);
                writer.append(&slab(&volume, from, to), &progress).unwrap();
                from = to;
            }
            assert!(!parts.exists());
            writer.finish().unwrap();
            assert!(files_in(folders[0].path()) == files_in(folders[1].path()), "{ending}");
        }
    }
}

#[test]
fn slabs_that_do_not_add_up_to_the_volume_leave_no_file() {
    let progress = Progress::default();
    let folder = voxfuse_testkit::tempdir().unwrap();
    let volume = noise(grid([4, 3, 6]), VoxelType::F32, Channels::Scalar);
    let half = slab(&volume, 0, 3);
    for (second, complaint) in [
        (slab(&volume, 3, 5), "only 5 of its 6 slices"),
        (slab(&volume, 2, 6), "does not fit"),
        (noise(grid([3, 4, 3]), VoxelType::F32, Channels::Scalar), "does not fit"),
        (noise(grid([4, 3, 3]), VoxelType::I32, Channels::Scalar), "differ in type"),
    ] {
        let path = folder.path().join("v.nhdr");
        let mut writer = SlabWriter::new(path, volume.grid()).unwrap().unwrap();
        writer.append(&half, &progress).unwrap();
        let outcome = writer.append(&second, &progress);
        let error = outcome.and(writer.finish()).unwrap_err();
        assert!(error.to_string().contains(complaint), "{error}");
        assert!(files_in(folder.path()).is_empty());
    }
    assert!(SlabWriter::new(folder.path().join("v.tif"), volume.grid()).unwrap().is_none());
}
