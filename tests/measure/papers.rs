//! A fusion paper's experiment: folders of pairs, colour, 8-bit results and honest tables.

use voxfuse_testkit::{Outcome, Sandbox, python, real_data};

use super::{check_in_python, read, write_volume};

/// What the checks in Python start with.
pub(super) const PRELUDE: &str = "
import csv, json, numpy as np
from PIL import Image
picture = lambda path: np.asarray(Image.open(path)).astype(int)
rows = lambda path: list(csv.DictReader(open(path)))
luma = lambda rgb: (rgb @ [299, 587, 114] + 500) // 1000
";

/// Grey pictures in `MRI` that fill neither end of their range, colour ones in `PET`, and in `net`
/// the luminance of `PET` at a quarter of its contrast.
pub(super) fn folders_of_pairs(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    let script = format!(
        "{PRELUDE}
random = np.random.default_rng(5)
for folder in 'MRI', 'PET', 'net':
    os.mkdir(folder)
for name in {names:?}:
    pet = random.integers(256, size=(20, 24, 3), dtype=np.uint8)
    Image.fromarray(random.integers(30, 200, size=(20, 24), dtype=np.uint8)).save(f'MRI/{{name}}.png')
    Image.fromarray(pet).save(f'PET/{{name}}.tif')
    Image.fromarray((luma(pet.astype(int)) // 4).astype(np.uint8)).save(f'net/{{name}}.png')"
    );
    check_in_python(&sandbox, &script);
    sandbox
}

fn check(sandbox: &Sandbox, script: &str) {
    check_in_python(sandbox, &format!("{PRELUDE}{script}"));
}

#[test]
fn luminance_is_fused_as_it_is_and_the_chroma_is_kept() {
    let sandbox = folders_of_pairs(&["1"]);
    let fuse =
        |options: &str| sandbox.run(&format!("fuse MRI/1.png PET/1.tif {options}")).success();
    assert!(fuse("-s maximum --bits 8 -o grey.png").stderr.contains("--colour luminance"));
    assert!(!fuse("-s maximum --colour luminance -o kept.png").stderr.contains("dropped"));
    fuse("-s colour-overlay --bits 8 -o overlay.png");
    fuse("-s colour-overlay --bits 8 --colour luminance -o same.png");
    sandbox.run("fuse MRI/1.png net/1.png -s weighted-average --bits 8 -o mean.png").success();
    sandbox
        .run("fuse PET/1.tif kept.png -s maximum --colour luminance -o two.png")
        .failure(1, &["both have colours"]);
    let scores = sandbox
        .run("metrics MRI/1.png PET/1.tif --fused kept.png --colour luminance -m sd -m mse --json");
    sandbox.write("scores.json", scores.success().stdout);
    check(
        &sandbox,
        "
assert [Image.open(f'{name}.png').mode for name in ('grey', 'mean', 'kept', 'overlay')] == ['L', 'L', 'RGB', 'RGB']
mri, pet = picture('MRI/1.png'), picture('PET/1.tif')
fused = np.maximum(mri, luma(pet))
assert (picture('kept.png') == np.clip(pet + (fused - luma(pet))[..., None], 0, 255)).all()
assert abs(picture('grey.png') - fused).max() <= 1
assert (picture('mean.png') == np.round((mri + picture('net/1.png')) / 2)).all()
assert (picture('overlay.png') == picture('same.png')).all()
scores, scored = json.load(open('scores.json')), luma(picture('kept.png'))
assert np.isclose(scores['sd'], scored.std())
assert np.isclose(scores['mse'], np.mean([(scored - mri) ** 2, (scored - luma(pet)) ** 2]))
assert json.load(open('kept.png.voxfuse.json'))['provenance']['plugins']
",
    );
}

#[test]
fn pairs_are_matched_by_name_and_their_table_is_honest() {
    let sandbox = folders_of_pairs(&["1", "2", "3", "4", "5", "6.5", "10", "lone"]);
    std::fs::remove_file(sandbox.path("PET/lone.tif")).unwrap();
    sandbox.write("MRI/Thumbs.db", "");
    let line = "compare --pairs MRI PET -s maximum -s weighted-average --fused net=net --colour luminance \
                -m sd -m mi -m mse --ours maximum -o out";
    let stderr = sandbox.run(line).success().stderr;
    assert!(
        stderr.contains("lone.png of MRI is left out") && stderr.contains("lone.png of net"),
        "{stderr}"
    );
    assert!(stderr.matches("pixel size").count() == 1 && !stderr.contains("Thumbs"), "{stderr}");
    sandbox
        .run("fuse MRI/6.5.png PET/6.5.tif -s maximum --colour luminance -o alone.png")
        .success();
    check(
        &sandbox,
        "
from scipy import stats
results, references = rows('out/results.csv'), rows('out/references.csv')
names = ['1', '2', '3', '4', '5', '6.5', '10']
assert [row['subject'] for row in results[::3]] == names and len(rows('out/summary.csv')) == 3 * 3
assert (picture('out/fused/maximum/6.5.png') == picture('alone.png')).all()
values = lambda strategy, metric: np.array([float(row[metric]) for row in results + references if row['strategy'] == strategy])
mri, pet = (np.array([picture(path % name) for name in names]) for path in ('MRI/%s.png', 'PET/%s.tif'))
saved = np.array([picture(f'out/fused/maximum/{name}.png') for name in names])
for strategy, pictures in ('maximum', luma(saved)), ('MRI alone', mri), ('PET alone', luma(pet)), ('mean of the sources', np.round((mri + luma(pet)) / 2)):
    assert np.allclose(values(strategy, 'sd'), pictures.std(axis=(1, 2))), strategy

table = {(row['strategy'], row['metric']): row for row in rows('out/table.csv') if row['metric'] != 'seconds'}
for key, cell in table.items():
    x = values(*key)
    assert np.allclose([float(cell['ci_low']), float(cell['ci_high'])], stats.t.interval(0.95, 6, x.mean(), stats.sem(x)))
marks = lambda metric, field: [table[strategy, metric][field] for strategy in ('maximum', 'weighted-average', 'net')]
assert marks('sd', 'rank') == ['best', 'second', ''] and marks('mse', 'rank') == ['second', 'best', '']
assert marks('mse', 'verdict') == ['', 'ours-worse', 'ours-better']
# Seven differences of one sign, and two comparisons.
assert np.allclose([float(p) for p in marks('mse', 'p_against_ours')[1:]], 2 * 2 / 2 ** 7)
assert [table[name, 'sd']['unbeaten'] for name in ('PET alone', 'mean of the sources')] == ['true', 'false']
assert {row['a'] for row in rows('out/tests.csv')} == {'maximum'}
",
    );
    let latex = read(&sandbox, "out/table.tex");
    for mark in [r"\textbf{maximum (n = 7)}", r"\underline{", r"\dagger", r"{\scriptsize[", "95\\%"]
    {
        assert!(latex.contains(mark), "{mark} in {latex}");
    }
    assert!(read(&sandbox, "out/table.md").contains("No strategy beats PET alone on SD"));

    // A lost picture is made again, and those of a strategy that has left go.
    std::fs::remove_file(sandbox.path("out/fused/maximum/2.png")).unwrap();
    let again = sandbox.run("compare out/comparison.toml --ours net -o out").success().stderr;
    assert_eq!(again.matches("done already").count(), 6, "{again}");
    sandbox.run("compare --pairs MRI PET -s maximum -m sd --no-references -o out").success();
    assert!(sandbox.path("out/fused/maximum/2.png").exists());
    assert!(!sandbox.path("out/fused/weighted-average").exists());
    assert!(!sandbox.path("out/references.csv").exists());
}

#[test]
fn the_mean_of_the_sources_ties_with_averaging_where_a_source_has_gaps() {
    let sandbox = Sandbox::new();
    check(
        &sandbox,
        "
import nibabel
a, b = np.random.default_rng(1).normal(size=(2, 12, 12, 12)).astype('f4')
a[0, 0, 0] = 9
b[:3] = np.nan
for name, scan in ('a.nii', a), ('b.nii', b):
    nibabel.save(nibabel.Nifti1Image(scan, np.eye(4)), name)",
    );
    sandbox.run("compare a.nii b.nii -s weighted-average -m sd --slices 0 -o out").success();
    check(
        &sandbox,
        "
averaged, mean = rows('out/results.csv')[0], rows('out/references.csv')[-1]
assert np.isclose(float(averaged['sd']), float(mean['sd'])), (averaged, mean)",
    );
}

#[test]
fn folders_that_do_not_pair_up_are_explained() {
    let sandbox = folders_of_pairs(&["1", "2"]);
    let stacks = sandbox.run("compare MRI net -s maximum -m sd --slices 0 -o stacks");
    assert!(stacks.success().stderr.contains("--pairs"));
    sandbox.write("other/ct_1.png", "");
    let compare = |words: &str| sandbox.run(&format!("compare --pairs {words} -o out"));
    compare("MRI other -s maximum").failure(1, &["no name is in all", "ct_1.png"]);
    compare("MRI PET --fused x=other").failure(1, &["other", "named after a subject"]);
    compare("MRI/1.png PET/1.tif -s maximum").failure(1, &["1.png", "give a folder"]);
    compare("MRI -s maximum").failure(2, &["a folder for each"]);
    compare("MRI PET -s maximum --ours maximun").failure(2, &["--ours", "`maximum`"]);
    sandbox.write("MRI/1.bmp", "");
    compare("MRI PET -s maximum").failure(1, &["1.bmp and 1.png"]);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_bids_folder_gives_its_subjects_and_sessions() {
    let sandbox = Sandbox::new();
    let images = [
        "sub-1/anat/sub-1_T1w",
        "sub-1/anat/sub-1_T2w",
        "sub-2/ses-a/anat/sub-2_ses-a_run-1_T1w",
        "sub-2/ses-a/anat/sub-2_ses-a_run-2_T1w",
        "sub-2/ses-a/anat/sub-2_ses-a_T2w",
        "sub-2/ses-b/anat/sub-2_ses-b_T1w",
        "sub-2/ses-b/anat/sub-2_ses-b_T2w",
        "sub-3/anat/sub-3_T1w",
    ];
    write_volume(&sandbox, "scan.nii", |mm| mm.x);
    write_volume(&sandbox, "scan.nii.gz", |mm| mm.y * mm.z);
    for image in images {
        let ending = if image.ends_with("T1w") { "nii" } else { "nii.gz" };
        let scan = std::fs::read(sandbox.path(format!("scan.{ending}"))).unwrap();
        sandbox.write(&format!("set/{image}.{ending}"), scan);
        sandbox.write(&format!("set/{image}.json"), "{}");
    }
    let run = |suffixes: &str| {
        sandbox.run(&format!("compare --bids set {suffixes} -s maximum -m sd -o out --json"))
    };
    let alone = sandbox
        .run("compare scan.nii scan.nii.gz -s maximum -m sd --slices 0 -o one --json")
        .json();
    let results = run("T1w,T2w").json();
    let subjects = results["subjects"].as_array().unwrap();
    assert_eq!(
        subjects.iter().map(|one| &one["subject"]).collect::<Vec<_>>(),
        ["sub-1", "sub-2_ses-b"]
    );
    assert_eq!(subjects[1]["rows"][0]["scores"], alone["subjects"][0]["rows"][0]["scores"]);
    let unmatched = results["unmatched"].to_string();
    assert!(
        unmatched.contains("run-2_T1w.nii are both") && unmatched.contains("sub-3 is left out")
    );
    assert_eq!(run("run-2_T1w,T2w").json()["subjects"][0]["subject"], "sub-2_ses-a");
    run("T1w,FLAIR").failure(1, &["no FLAIR", "T1w, T2w"]);
}

#[test]
fn one_command_gives_a_published_table_and_a_network_gives_its_row() {
    let Some(data) = real_data("atlas-pairs") else { return };
    let sandbox = Sandbox::new();
    let set = data.join("table/MRI_CT");
    let mut command = sandbox.command();
    command.env("VOXFUSE_PYTHON", python());
    command.args(["compare", "--variant", "cddfuse", "--decimals", "2", "-o", "out", "--pairs"]);
    command.arg(set.join("MRI")).arg(set.join("CT"));
    for method in ["cddfuse-ivf", "emfusion", "sdnet"] {
        command.arg(format!("--fused={method}={}", set.join("fused").join(method).display()));
    }
    command.arg(format!("--strategy={}:stretch=true,name=run", data.join("sdnet.onnx").display()));
    Outcome::of(command.arg("--no-references")).success();
    let script = format!(
        "
means = {{(row['strategy'], row['metric']): float(row['mean']) for row in rows('out/summary.csv')}}
published = rows({:?})
assert len(published) == 24
for row in published:
    metric = 'entropy' if row['metric'] == 'EN' else row['metric'].lower()
    assert f\"{{means[row['method'], metric]:.2f}}\" == row['published'], row
    if row['method'] == 'sdnet':
        assert abs(means['run', metric] - float(row['published'])) <= 0.01, (row, means['run', metric])",
        data.join("table-published.csv")
    );
    check(&sandbox, &script);
}
