//! Figures for print, read back by other programs: Poppler, Python's XML parser and Pillow.

use voxfuse_testkit::{Sandbox, run_python};

use super::{ball, cube, save};

/// What every check starts with. It runs in the sandbox.
const READERS: &str = r#"
import os, re, subprocess, sys
import xml.etree.ElementTree as ET
import numpy as np
from PIL import Image
from scipy import ndimage
os.chdir(sys.argv[1])

def run(*words):
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert not done.stderr, done.stderr
    return done.stdout

def pdf_text(path):
    return run("pdftotext", "-raw", path, "-")

def svg_texts(path):
    return [node.text for node in ET.parse(path).iter("{http://www.w3.org/2000/svg}text")]

def pixels(path):
    return np.asarray(Image.open(path).convert("RGB")).astype(int)

def boxes(image, colour, tolerance=30):
    """The rows and columns that each connected patch of a colour spans, the widest first."""
    labels, _ = ndimage.label(np.abs(image - colour).max(axis=2) <= tolerance, np.ones((3, 3)))
    return sorted(ndimage.find_objects(labels), key=lambda box: box[1].start - box[1].stop)

def width(box):
    return box[1].stop - box[1].start
"#;

fn check(sandbox: &Sandbox, assertions: &str) {
    run_python(&format!("{READERS}\n{assertions}"), &[&sandbox.path("")]);
}

/// A block with a ramp of values in HU, and a ball of radius 6 mm off its middle.
fn volumes() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut ramp = cube(|at| (200.0 + 10.0 * at.x) as f32);
    ramp.meta_mut().unit = Some("HU".into());
    save(&sandbox, "ramp.nrrd", &ramp);
    save(&sandbox, "ball.nii", &ball([8.0, 5.0, 10.5], 6.0));
    sandbox
}

/// Folders `a` and `b` of six pictures. Each of `a` has a bright square at columns 40 to 48 and rows
/// 8 to 16.
fn pairs() -> Sandbox {
    let sandbox = Sandbox::new();
    let make = "
random = np.random.default_rng(1)
for folder in 'ab':
    os.mkdir(folder)
    for n in range(6):
        picture = random.integers(0, 40 + 10 * n, (48, 64)).astype('u1')
        if folder == 'a':
            picture[8:16, 40:48] = 200
        Image.fromarray(picture).save(f'{folder}/case{n}.png')";
    check(&sandbox, make);
    sandbox
}

#[test]
fn the_three_formats_show_one_figure_with_real_text_at_its_printed_size() {
    let sandbox = volumes();
    let name = r#"<b>Ж&µ</b> (\) ]]>"#;
    let scene = format!(
        "format = 1
        sources.ramp = {{ path = 'ramp.nrrd', colour_table = 'viridis' }}
        [view]
        size = [200, 100]
        slices = {{ at_mm = [-5, 10.5] }}
        figure = {{ width_mm = 127, dpi = 200, insets = [[0.2, 0.2, 0.2, 0.2]], names.ramp = '{name}' }}"
    );
    sandbox.write("scene.toml", scene);
    sandbox.write("name.txt", name);
    for format in ["pdf", "svg", "png"] {
        sandbox.run(&format!("render scene.toml -o figure.{format}")).success();
    }
    check(
        &sandbox,
        r#"
name = open("name.txt", encoding="utf-8").read()
for words in [name, "I 5.0 mm", "S 10.5 mm", "(HU)"]:
    assert words in pdf_text("figure.pdf"), (words, pdf_text("figure.pdf"))
    assert any(words in text for text in svg_texts("figure.svg")), words
assert {"a", "b", "R", "L", "A", "P"} <= set(svg_texts("figure.svg"))
fonts = run("pdffonts", "figure.pdf").splitlines()[2:]
assert len(fonts) == 2 and all("yes yes yes" in font for font in fonts), fonts

# 127 mm are 5 inches.
assert re.search(r"Page size: +360 x", run("pdfinfo", "figure.pdf"))
assert ET.parse("figure.svg").getroot().get("width") == "127.00mm"
png = Image.open("figure.png")
assert png.width == 1000 and round(png.info["dpi"][0]) == 200 == round(png.info["dpi"][1])

run("pdftoppm", "-r", "200", "-png", "-singlefile", "figure.pdf", "poppler")
ours, theirs = pixels("figure.png"), pixels("poppler.png")
assert np.abs(np.subtract(ours.shape, theirs.shape)).max() <= 1
rows = min(len(ours), len(theirs))
blurred = ndimage.gaussian_filter((ours[:rows, :1000] - theirs[:rows, :1000]).astype(float), (3, 3, 0))
assert np.abs(blurred).max() < 60 and np.abs(blurred).mean() < 2, (np.abs(blurred).max(), np.abs(blurred).mean())
"#,
    );
}

#[test]
fn a_png_is_a_plain_picture_unless_a_figure_is_asked_for() {
    let sandbox = volumes();
    let slice = "render ramp.nrrd --slices 1 --size 90x70";
    sandbox.run(&format!("{slice} -o plain.png")).success();
    sandbox.run(&format!("{slice} --figure -o light.png")).success();
    sandbox.run(&format!("{slice} --theme dark --dpi 100 -o dark.png")).success();
    check(
        &sandbox,
        "
assert Image.open('plain.png').size == (90, 70)
assert Image.open('light.png').width == round(88 / 25.4 * 300)
assert pixels('light.png')[0, 0].min() == 255 and pixels('dark.png')[0, 0].max() == 0",
    );
}

#[test]
fn a_comparison_has_the_users_window_and_the_mask_at_its_true_size() {
    let sandbox = volumes();
    let options = "--window ramp=100,300 --colour-table ramp=red --panel ramp --rename mask=lesion --unit ramp=mg/ml";
    let compare = "compare ramp.nrrd ball.nii -s maximum --mask ball.nii --slices 0 -o out";
    sandbox.run(&format!("{compare} {options}")).success();
    check(
        &sandbox,
        r#"
# The slice is the one through the middle of the ball.
assert {"S 10.5 mm", "lesion", "mg/ml", "100", "300", "10 mm"} <= set(svg_texts("out/figure.svg"))
image = pixels("out/figure.png")
is_panel = (image[..., 1:].max(axis=2) == 0).mean(axis=1) > 0.6
top = np.argmax(is_panel)
columns = np.flatnonzero(image[top + 100, :, 1] == 0)
left, pixels_per_mm = columns[0], len(columns) / 40
# The patient's right, where the ramp is highest, is on the left.
for right_mm, tone in [(15, 1), (5, 0.75), (-5, 0.25), (-15, 0)]:
    found = image[top + 100, round(left + (20 - right_mm) * pixels_per_mm), 0]
    assert abs(found - 255 * tone) <= 3, (right_mm, found)
rows, columns = boxes(image, [0, 214, 120])[0]
assert abs(width((rows, columns)) / pixels_per_mm - 12) < 0.6
assert abs(((columns.start + columns.stop) / 2 - left) / pixels_per_mm - (20 - 8)) < 0.3
assert abs(((rows.start + rows.stop) / 2 - top) / pixels_per_mm - (20 - 5)) < 0.3
"#,
    );
}

#[test]
fn a_cohorts_figure_has_cases_by_methods_and_is_set_again_without_fusing() {
    let sandbox = pairs();
    let compare = "compare --pairs a b -s maximum -s weighted-average -o out";
    sandbox.run(compare).success();
    check(
        &sandbox,
        "
texts = svg_texts('out/figure.svg')
assert {'case0', 'case3', 'maximum', 'weighted-average', 'd'} <= set(texts) and 'case4' not in texts
assert len(run('pdfimages', '-list', 'out/figure.pdf').splitlines()) - 2 == 4 * 4
assert 'weighted-average' in pdf_text('out/boxplots.pdf')",
    );

    let inset = "--crop 8,0,56,44 --inset 36,4,16,16 --panel a --cases case1 --figure-format png";
    let again = sandbox.run(&format!("{compare} {inset}")).success();
    assert_eq!(again.stderr.matches("done already").count(), 6, "{}", again.stderr);
    assert!(!sandbox.path("out/figure.pdf").exists());
    check(
        &sandbox,
        "
image = pixels('out/figure.png')
frame, mark = boxes(image, [255, 214, 10])[:2]
large, small = boxes(image, [200, 200, 200], 50)[:2]
for square, box in [(large, frame), (small, mark)]:
    assert abs(width(square) / width(box) - 0.47) < 0.05
    for axis in range(2):
        assert abs(square[axis].start + square[axis].stop - box[axis].start - box[axis].stop) <= 4
assert width(frame) > 1.3 * width(mark)
panel = boxes(image, [0, 0, 0], 60)[0]
assert abs(width(mark) / width(panel) - 16 / 56) < 0.01
assert abs((mark[1].start - panel[1].start) / width(panel) - 28 / 56) < 0.01",
    );
}

#[test]
fn plots_keep_long_names_whole_and_mark_the_best_of_a_sweep() {
    let sandbox = pairs();
    let long = "a-method-whose-name-is-much-too-long-for-one-line-of-any-plot";
    let outside = format!("--fused {long}-first=a --fused {long}-second=b");
    let sweep = "-s weighted-average:weight=0.2:0.8:0.2 --metric sd";
    sandbox.run(&format!("compare --pairs a b {sweep} {outside} -o out")).success();
    check(
        &sandbox,
        &format!(
            r#"
import json
for text in [pdf_text("out/boxplots.pdf").replace("\n", ""), "".join(svg_texts("out/boxplots.svg"))]:
    assert "{long}-first" in text and "{long}-second" in text, text
results = json.load(open("out/results.json"))
weights = {{one["name"]: one["sweep"]["value"] for one in results["strategies"] if one.get("sweep")}}
mean, weight = max((row["mean"], weights[row["strategy"]]) for row in results["summary"] if row["strategy"] in weights)
assert f"{{mean:.4g}} at {{weight:g}}" in svg_texts("out/sweeps.svg"), (mean, weight, svg_texts("out/sweeps.svg"))
"#
        ),
    );
}

#[test]
fn mistakes_in_a_figures_options_are_named_and_nothing_is_written() {
    let sandbox = volumes();
    let render = "render ramp.nrrd --slices 1 --size 64 -o out.pdf";
    let compare = "compare ramp.nrrd ball.nii -s maximum --slices 0 -o out";
    for (command, options, words) in [
        (render, "--inset 1,2,3", "X,Y,W,H"),
        (render, "--inset 1,2,0,4", "X,Y,W,H"),
        (render, "--inset 60,0,10,10", "64x64 pixels"),
        (render, "--dpi 0", "dots per inch"),
        (render, "--figure-width nan", "width"),
        (render, "--rename rmap=CT", "ramp"),
        (render, "--turntable", "turntable"),
        (compare, "--inset 35,0,10,10", "40x40 pixels"),
        (compare, "--crop 0,0,20,20 --inset 15,0,10,10", "within the crop"),
        (compare, "--window ramp=5,5", "lowest"),
        (compare, "--window pca=0,1", "maximum"),
        (compare, "--colour-table ramp=vridis", "viridis"),
        (compare, "--at 500", "-20.0 to 20.0 mm"),
        (compare, "--cases one", "cohort"),
    ] {
        let outcome = sandbox.run(&format!("{command} {options}"));
        assert!(matches!(outcome.code, Some(1 | 2)), "{options}");
        assert!(outcome.stderr.contains(words), "{options}: {}", outcome.stderr);
    }
    assert_eq!(sandbox.files(), ["ball.nii", "ramp.nrrd"]);
}
