//! The viewer's window outlives the GPU that paints it.

use super::faulty::{FaultyGpu, Settings};
use super::system;
use crate::viewer::screen::Screen;

const VIEW: &str = "view a.nii --window 1280x720";
const SIZE: [usize; 2] = [1280, 720];
/// A point of the ball's axial slice, clear of the crosshair.
const AXIAL: [usize; 2] = [660, 230];
/// The button that starts a projection turning, in a tile that fills the window.
const TURN: [usize; 2] = [492, 49];
/// Where notes appear.
const CORNER: [usize; 2] = [900, 620];
const CORNER_SIZE: [usize; 2] = [300, 60];

fn open(gpu: &FaultyGpu, command: &mut std::process::Command) -> Option<Screen> {
    let mut screen = Screen::new(&gpu.sandbox, SIZE)?;
    screen.launch(command);
    screen.wait("a slice", |screen| screen.pixel(AXIAL)[0] > 45);
    screen.settle();
    Some(screen)
}

/// Moves the slice away from the middle of the ball, and waits until the window shows that.
fn scroll(screen: &mut Screen) {
    let before = screen.pixel(AXIAL)[0];
    screen.send(&format!("mousemove {} {} click --repeat 2 4", AXIAL[0], AXIAL[1]));
    screen.wait("a darker slice", |screen| screen.pixel(AXIAL)[0] < before - 5);
    screen.settle();
}

/// egui's triangles are indexed, and a volume's rays are not.
fn painted_the_window(gpu: &FaultyGpu) -> bool {
    !gpu.logged("indexed-draw").is_empty()
}

#[test]
fn the_processor_takes_over_from_a_lost_gpu_and_the_session_goes_on() {
    let Some(gpu) = FaultyGpu::new() else { return };
    let trigger = gpu.sandbox.path("lose");
    let settings: &Settings = &[("FAULTY_LOSE_WITH", trigger.to_str().unwrap())];
    let Some(mut screen) = open(&gpu, &mut gpu.command(VIEW, settings)) else { return };
    assert!(painted_the_window(&gpu));
    scroll(&mut screen);
    let slice = screen.pixel(AXIAL)[0];
    let corner = screen.region(CORNER, CORNER_SIZE);

    gpu.sandbox.write("lose", "");
    screen.send("click 4");
    screen.wait("a warning", |screen| screen.region(CORNER, CORNER_SIZE) != corner);
    assert!(!gpu.logged("lost").is_empty());
    screen.wait("the next slice", |screen| screen.pixel(AXIAL)[0] < slice - 5);
    screen.send("click 5");
    screen.wait("the slice before", |screen| screen.pixel(AXIAL)[0].abs_diff(slice) <= 3);
}

#[test]
fn a_turning_projection_never_leaves_the_windows_gpu() {
    let Some(gpu) = FaultyGpu::new() else { return };
    let scene = "format = 1\n[sources.b]\npath = 'b.nii'\n[viewer]\nlayout = 'projection'\n";
    gpu.sandbox.write("turning.toml", scene);
    let Some(mut screen) = Screen::new(&gpu.sandbox, SIZE) else { return };
    screen.launch(&mut gpu.command("view turning.toml --window 1280x720", &[]));
    let middle = |screen: &Screen| screen.region([600, 200], [400, 300]);
    let is_bright = |pixel: &[u8; 3]| pixel[0] > 200;
    screen.wait("the ball", |screen| middle(screen).iter().flatten().any(is_bright));
    screen.settle();

    // It turns for as long as it spins, so there is no pause in which to draw it in full.
    screen.send(&format!("mousemove {} {} click 1", TURN[0], TURN[1]));
    let before = gpu.logged("read-back").len();
    assert!(before > 0, "the first picture is read back, for its depth");
    for _ in 0..3 {
        let last = middle(&screen);
        screen.wait("the next picture", |screen| middle(screen) != last);
    }
    assert!(middle(&screen).iter().flatten().any(is_bright));
    assert_eq!(gpu.logged("read-back").len(), before);
}

#[test]
fn the_processor_paints_for_a_gpu_that_cannot_present() {
    let Some(gpu) = FaultyGpu::new() else { return };
    let mut command = gpu.command(VIEW, &[("FAULTY_CANNOT_PRESENT", "1")]);
    let Some(mut screen) = open(&gpu, &mut command) else { return };
    scroll(&mut screen);
    assert!(!gpu.logged("refused-surface").is_empty());
    assert!(!painted_the_window(&gpu));
    assert!(!gpu.logged("draw").is_empty(), "the GPU should still cast the rays");
}

#[test]
fn the_window_keeps_off_an_adapter_that_is_not_the_one_named() {
    let Some(gpu) = FaultyGpu::new() else { return };
    let Some(other) = system::swiftshader() else { return };
    let mut command = gpu.command(VIEW, &[]);
    system::use_drivers(&mut command, &[&gpu.manifest, &other]);
    let Some(_screen) = open(&gpu, command.env("VOXFUSE_ADAPTER", "swiftshader")) else { return };
    assert!(!painted_the_window(&gpu));
    assert!(gpu.logged("draw").is_empty());
}
