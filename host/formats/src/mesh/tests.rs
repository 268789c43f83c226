use super::*;

fn tetrahedron() -> Mesh {
    Mesh {
        positions: vec![[0.0, 0.0, 0.0], [0.0, 2.5, 0.0], [-250.125, 0.0, 0.0], [0.0, 0.0, 1100.1]],
        normals: vec![[0.0, 0.0, 1.0]; 4],
        values: vec![1.0, -2.0, 3.5, 4.0],
        colours: vec![[255, 0, 0, 255], [0, 128, 0, 255], [0, 0, 7, 255], [9, 9, 9, 255]],
        triangles: vec![[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]],
    }
}

fn square(format: MeshFormat, bytes: impl AsRef<[u8]>) {
    let (mesh, stated) = decode(format, bytes.as_ref()).unwrap();
    let mesh = stated.unwrap_or(MeshSpace::Ras).convert(Cow::Owned(mesh));
    assert_eq!(
        mesh.positions,
        [[0.0, 0.0, 0.0], [-1.0, 0.0, 0.0], [-1.0, 2.0, 0.0], [0.0, 2.0, 0.0]]
    );
    assert_eq!(mesh.triangles, [[0, 1, 2], [0, 2, 3]]);
}

#[test]
fn each_format_gives_back_what_it_can_hold_and_survives_damage() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let whole = tetrahedron();
    let coloured = Mesh { normals: Vec::new(), values: Vec::new(), ..whole.clone() };
    let bare = Mesh { colours: Vec::new(), ..coloured.clone() };
    let mut random = fastrand::Rng::with_seed(4);
    for (name, expected) in [("a.ply", &whole), ("a.OBJ", &coloured), ("a.stl", &bare)] {
        let path = folder.path().join(name);
        write_mesh(&path, &whole).unwrap();
        assert_eq!(&read_mesh(&path).unwrap(), expected, "{name}");
        let format = MeshFormat::of(name).unwrap();
        let bytes = std::fs::read(&path).unwrap();
        for length in (0..bytes.len()).filter(|_| format != MeshFormat::Obj) {
            assert!(decode(format, &bytes[..length]).is_err(), "{name} cut at {length}");
        }
        for _ in 0..2000 {
            let mut damaged = bytes.clone();
            damaged[random.usize(..bytes.len())] = random.choice(*b"9- \n\0\xffe").unwrap();
            assert!(decode(format, &damaged).map_or(true, |(mesh, _)| is_sound(&mesh)));
        }
        write_parts(&path, &[Part { name: "two\nlines", mesh: &whole }; 2]).unwrap();
        let twice = read_mesh(&path).unwrap();
        assert_eq!(
            (twice.triangles.len(), twice.positions[twice.triangles[7][0] as usize]),
            (8, whole.positions[1])
        );
    }
}

#[test]
fn other_programs_dialects_are_read() {
    square(
        MeshFormat::Obj,
        "# SPACE=LPS\r\nv 0 0 0\r\nv 1 0 0 1\r\nv 1 -2 0\r\nv 0 -2e0 0\r\nf 1/1/1 2//1 \\\r\n -2 -1\r\n",
    );
    let facet = |corners: [&str; 3]| {
        format!(
            "facet normal 0 0 0\nouter loop\nvertex {}\nendloop\nendfacet\n",
            corners.join("\nVERTEX ")
        )
    };
    square(
        MeshFormat::Stl,
        format!(
            "solid x\n{}{}endsolid x\n",
            facet(["0 0 0", "-1 0 0", "-1 2 0"]),
            facet(["-0 0 0", "-1 2 0", "0 2 0"])
        ),
    );
    let header = |format: &str| {
        format!(
            "ply\r\nformat {format} 1.0\r\nelement vertex 4\r\nproperty short x\r\nproperty int16 y\r\nproperty short z\r\n\
             element face 1\r\nproperty list short ushort vertex_index\r\nproperty short flags\r\nend_header\r\n"
        )
    };
    let numbers = [0_i16, 0, 0, -1, 0, 0, -1, 2, 0, 0, 2, 0, 4, 0, 1, 2, 3, 77];
    square(MeshFormat::Ply, header("ascii") + &numbers.map(|number| number.to_string()).join(" "));
    square(
        MeshFormat::Ply,
        [header("binary_big_endian").as_bytes(), numbers.map(i16::to_be_bytes).as_flattened()]
            .concat(),
    );
}

#[test]
fn only_a_file_that_states_no_space_is_read_in_the_given_one_or_else_in_lps() {
    use MeshSpace::{Lps, Ras};
    let sandbox = voxfuse_testkit::Sandbox::new();
    for (comment, given, x, notice_count) in [
        ("", None, -1.0, 1),
        ("", Some(Lps), -1.0, 0),
        ("", Some(Ras), 1.0, 0),
        ("# SPACE=RAS", None, 1.0, 0),
        ("# SPACE=LPS", Some(Ras), -1.0, 1),
    ] {
        let path = sandbox.write("point.obj", format!("{comment}\nv 1 2 3"));
        let (mesh, notices) = read_mesh_in(path, given).unwrap();
        assert_eq!(mesh.positions, [[x, 2.0 * x, 3.0]], "{comment} {given:?}");
        assert_eq!(notices.len(), notice_count, "{comment} {given:?}");
    }
    let untagged = sandbox.write("point.obj", "v 1 2 3");
    assert_eq!(read_mesh(untagged).unwrap().positions, [[1.0, 2.0, 3.0]]);
}

#[test]
fn a_cloud_is_refused_as_stl_and_leaves_no_file() {
    let folder = voxfuse_testkit::tempdir().unwrap();
    let cloud = Mesh { triangles: Vec::new(), ..tetrahedron() };
    let error = write_mesh(folder.path().join("cloud.stl"), &cloud).unwrap_err();
    assert!(error.to_string().contains(".ply"), "{error}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
