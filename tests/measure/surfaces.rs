use voxfuse_formats::mesh::read_mesh;
use voxfuse_testkit::{Sandbox, real_data};
use voxfuse_volume::DVec3;

use super::{check_in_python, write_volume};

const CENTRE: DVec3 = DVec3::new(3.0, -1.0, 2.0);

/// The volume of a cube of voxels, less the 12 edges and 8 corners that marching cubes cuts off.
fn chamfered_cube(side: f64) -> f64 {
    side.powi(3) - 12.0 * (side - 1.0) / 8.0 - 8.0 * 5.0 / 48.0
}

#[test]
fn vtk_reads_every_format_as_the_same_closed_sphere_in_the_same_place() {
    let sandbox = Sandbox::new();
    write_volume(&sandbox, "ball.nii", |mm| 100.0 - mm.distance(CENTRE));
    for format in ["stl", "ply", "obj", "glb"] {
        sandbox.run(&format!("mesh ball.nii --iso 92.5 --space lps -o LPS.{format}")).success();
        let printed =
            sandbox.run(&format!("mesh ball.nii --iso 92.5 -o RAS.{format} --json")).json();
        assert!(
            (printed["surfaces"][0]["volume_mm3"].as_f64().unwrap() / 1767.1 - 1.0).abs() < 0.02
        );
    }
    check_in_python(
        &sandbox,
        "
import numpy as np
from vtkmodules import vtkFiltersCore as core, vtkIOGeometry as io, vtkIOPLY as ply
from vtkmodules.util.numpy_support import vtk_to_numpy
readers = dict(stl=io.vtkSTLReader, ply=ply.vtkPLYReader, obj=io.vtkOBJReader, glb=io.vtkGLTFReader)
for space, centre in ('RAS', [3, -1, 2]), ('LPS', [-3, 1, 2]):
    for ending, reader in readers.items():
        name = f'{space}.{ending}'
        assert f'SPACE={space}'.encode() in open(name, 'rb').read(200), name
        reader = reader(file_name=name)
        reader.Update()
        mesh = reader.GetOutput()
        if ending == 'glb':
            blocks = mesh.NewIterator()
            blocks.InitTraversal()
            mesh = blocks.GetCurrentDataObject()
        points = vtk_to_numpy(mesh.GetPoints().GetData())
        # glTF's world is in metres, and its axes run left, up and to the front.
        points = 1000 * points - [-3, 2, -1] if ending == 'glb' else points - centre
        assert np.abs(np.linalg.norm(points, axis=1) - 7.5).max() < 0.05, name
        faults = core.vtkFeatureEdges(feature_edges=False, boundary_edges=True, non_manifold_edges=True)
        assert mesh.GetNumberOfPolys() > 1000 and faults(mesh).GetNumberOfCells() == 0, name
        if ending != 'stl':
            assert (vtk_to_numpy(mesh.GetPointData().GetNormals()) * points).sum(axis=1).min() > 6.5, name
",
    );
}

#[test]
fn the_head_cts_bone_has_the_area_that_vtk_finds() {
    let Some(ct) = real_data("head/ct") else { return };
    let sandbox = Sandbox::new();
    sandbox.run_with("convert {} ct.mha", &[&ct]).success();
    let ours = sandbox.run("mesh ct.mha --iso 300.5 --open -o bone.ply --json").json();
    let theirs = check_in_python(
        &sandbox,
        "
from vtkmodules import vtkFiltersCore as core, vtkIOImage as io
reader, edges, mass = io.vtkMetaImageReader(), core.vtkFlyingEdges3D(), core.vtkMassProperties()
reader.SetFileName('ct.mha')
edges.SetInputConnection(reader.GetOutputPort())
edges.SetValue(0, 300.5)
mass.SetInputConnection(edges.GetOutputPort())
print(mass.GetSurfaceArea())",
    );
    let ratio =
        ours["surfaces"][0]["area_mm2"].as_f64().unwrap() / theirs.trim().parse::<f64>().unwrap();
    assert!((ratio - 1.0).abs() < 0.02, "{ratio}");
}

#[test]
fn labels_are_chosen_named_and_written_apart_or_together() {
    let sandbox = Sandbox::new();
    write_volume(&sandbox, "labels.nii", |mm| {
        if mm.length() > 8.0 { 0.0 } else { [4.0, 43.0][usize::from(mm.x > 0.0)] }
    });
    sandbox.write(
        "table.txt",
        "0 Unknown 0 0 0 0\n4 Left/../Ventricle 120 18 134 0\n9 Absent 1 2 3 0\n",
    );
    let both = sandbox.run("mesh labels.nii --labels --table table.txt -o {name}.ply").success();
    assert!(both.stderr.contains("[43] are missing from the table"), "{}", both.stderr);
    let left = read_mesh(sandbox.path("Left____Ventricle.ply")).unwrap();
    assert_eq!((left.values[0], left.colours[0]), (4.0, [120, 18, 134, 255]));
    assert!(
        left.positions.iter().all(|position| position[0] < 0.3)
            && sandbox.path("label_43.ply").exists()
    );
    let chosen = sandbox.run("mesh labels.nii --labels left*,43 --table table.txt --triangles 200 -o both.glb --json").json();
    assert_eq!(
        chosen["surfaces"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| &one["triangles"])
            .collect::<Vec<_>>(),
        [200, 200]
    );
}

#[test]
fn a_mesh_that_states_no_space_is_read_as_slicer_reads_it_unless_told() {
    let sandbox = Sandbox::new();
    sandbox.write("bare.obj", "v 30 20 5\nv 31 20 5\nv 30 21 5\nf 1 2 3\n");
    let first_corner = || read_mesh(sandbox.path("out.ply")).unwrap().positions[0];
    for command in ["mesh", "points"] {
        let assumed = sandbox.run(&format!("{command} bare.obj -o out.ply")).success();
        assert!(assumed.stderr.contains("taken to be in LPS"), "{}", assumed.stderr);
        assert_eq!(first_corner(), [-30.0, -20.0, 5.0]);
        let told =
            sandbox.run(&format!("{command} bare.obj --input-space ras -o out.ply")).success();
        assert_eq!((first_corner(), &*told.stderr), ([30.0, 20.0, 5.0], ""));
    }
}

#[test]
fn labels_are_meshed_whatever_they_are_stored_as() {
    let sandbox = Sandbox::new();
    check_in_python(
        &sandbox,
        "
import nibabel as nib, numpy as np
ids = np.zeros((12, 12, 12))
ids[1:5, 1:5, 1:5], ids[6:10, 6:10, 6:10] = 1, 7
nib.Nifti1Image(ids, np.eye(4), dtype='int16').to_filename('scaled.nii')
assert 0 < abs(nib.load('scaled.nii').get_fdata()[1, 1, 1] - 1) < 1e-3
nib.Nifti1Image((ids + 614454270 * (ids > 0)).astype('u4'), np.eye(4)).to_filename('large.nii')",
    );
    for (line, ids) in [
        ("scaled.nii --labels", [1, 7]),
        ("scaled.nii", [1, 7]),
        ("large.nii --labels", [614_454_271, 614_454_277]),
    ] {
        let report = sandbox.run(&format!("mesh {line} --smooth 0 -o out.glb --json")).json();
        assert_eq!([0, 1].map(|n| report["surfaces"][n]["id"].clone()), ids, "{line}");
        let volume = report["surfaces"][1]["volume_mm3"].as_f64().unwrap();
        assert!((volume - chamfered_cube(4.0)).abs() < 1e-3, "{line}: {volume}");
    }
}

#[test]
fn overlapping_segments_are_each_meshed_whole_and_a_palette_gives_its_indices() {
    let sandbox = Sandbox::new();
    check_in_python(
        &sandbox,
        r"
import numpy as np, PIL.Image
layers = np.zeros((8, 8, 8, 3), 'u1')
layers[3:5, 3:5, 3:5, 0] = layers[1:7, 1:7, 1:7, 1] = layers[2:6, 2:6, 2:6, 2] = 1
header = 'NRRD0004\ntype: uchar\ndimension: 4\nsizes: 3 8 8 8\nencoding: raw\n'
header += 'space directions: none (1,0,0) (0,1,0) (0,0,1)\n'
header += ''.join(f'Segment{n}_Name:={name}\n' for n, name in enumerate(['core', 'liver', 'tumour']))
open('s.seg.nrrd', 'wb').write(f'{header}\n'.encode() + layers.tobytes())
picture = PIL.Image.fromarray(5 * layers[3, :, :, 2])
picture.putpalette([level for n in range(6) for level in (n, 0, 0)])
picture.save('dim.png')",
    );
    let report = sandbox.run("mesh s.seg.nrrd --labels --smooth 0 -o out.obj --json").json();
    for (n, side) in [2.0, 6.0, 4.0].into_iter().enumerate() {
        let volume = report["surfaces"][n]["volume_mm3"].as_f64().unwrap();
        assert!((volume - chamfered_cube(side)).abs() < 1e-3, "{report}");
    }
    let report = sandbox.run("mesh s.seg.nrrd --labels core -o out.obj --json").json();
    assert_eq!(report["surfaces"][0]["id"], 1);
    assert_eq!(
        sandbox.run("mesh dim.png --labels -o out.obj --json").json()["surfaces"][0]["id"],
        5
    );
}

#[test]
fn a_cloud_keeps_its_values_and_loses_its_strays_and_a_mesh_file_can_be_cleaned() {
    let sandbox = Sandbox::new();
    write_volume(&sandbox, "scan.nii", |mm| {
        500.0 * f64::from(mm.distance(CENTRE) < 5.0)
            + 900.0 * f64::from(mm.x < -10.0 && mm.y > 8.0 && mm.z > 9.0)
    });
    sandbox.run("points scan.nii --min 300 -o all.ply").success();
    sandbox.run("points scan.nii --min 300 --largest 1 -o ball.ply").success();
    sandbox.run("points all.ply --min-points 20 --radius 1.5 -o cleaned.ply").success();
    let [all, ball, cleaned] =
        ["all.ply", "ball.ply", "cleaned.ply"].map(|name| read_mesh(sandbox.path(name)).unwrap());
    assert_eq!(all.values.iter().filter(|&&value| value == 900.0).count(), 8);
    assert!(ball == cleaned && ball.values == vec![500.0; all.values.len() - 8]);
    sandbox.run("mesh scan.nii --iso 250 -o all.stl").success();
    sandbox.run("mesh all.stl --largest 1 --smooth 10 -o ball.stl").success();
    assert!(
        read_mesh(sandbox.path("ball.stl"))
            .unwrap()
            .positions
            .iter()
            .all(|position| position[0] > -3.0)
    );
}

#[test]
fn mistakes_get_a_clear_message_and_leave_no_file() {
    let sandbox = Sandbox::new();
    write_volume(&sandbox, "ramp.nii", |mm| mm.x + 11.75);
    sandbox
        .run("mesh ramp.nii --iso -500 -o out.stl")
        .failure(1, &["ramp.nii", "-500 is outside the data", "0.25 to 23.25"]);
    sandbox
        .run("mesh ramp.nii --labels -o out.stl")
        .failure(1, &["ramp.nii", "whole numbers", "0.25"]);
    sandbox.run("mesh ramp.nii -o out.stl").failure(2, &["--iso"]);
    sandbox.run("mesh ramp.nii --iso 5 -o out.vtk").failure(2, &["out.vtk", ".stl"]);
    sandbox.run("points ramp.nii --min 99 -o out.ply").failure(1, &["outside the data"]);
    sandbox.run("points ramp.nii --min 5 -o out.stl").failure(1, &["out.stl", ".ply"]);
    assert_eq!(sandbox.files(), ["ramp.nii"]);
}

#[test]
#[cfg(unix)]
fn the_vertebra_tutorial_runs_as_printed_and_gives_one_solid_atlas() {
    use voxfuse_testkit::{Outcome, workspace_root};

    let Some(ct) = real_data("head/ct") else { return };
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(ct, sandbox.path("ct")).unwrap();
    let page = std::fs::read_to_string(workspace_root().join("docs/tutorial-vertebra.md")).unwrap();
    let script: String = page.split("```").filter_map(|block| block.strip_prefix("sh\n")).collect();
    let mut shell = super::program(&sandbox, "sh");
    shell
        .arg("-ec")
        .arg(format!("voxfuse() {{ \"$0\" \"$@\"; }}\n{script}"))
        .arg(Sandbox::binary());
    let printed = Outcome::of(&mut shell).success().stdout;
    let similarities = printed.lines().filter_map(|line| {
        line.strip_prefix("ssim")?.split_whitespace().next()?.parse::<f64>().ok()
    });
    assert_eq!(similarities.filter(|ssim| (0.8..0.999).contains(ssim)).count(), 3, "{printed}");
    // An adult's atlas holds some 10 to 20 millilitres; with the skull attached there would be more.
    let atlas = sandbox.run("mesh atlas.stl -o copy.ply --json").json();
    assert!(
        (10e3..20e3).contains(&atlas["surfaces"][0]["volume_mm3"].as_f64().unwrap()),
        "{atlas}"
    );
}
