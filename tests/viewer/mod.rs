//! The real window, on a virtual display.

#![cfg(target_os = "linux")]

mod pet_ct;
pub mod screen;

use screen::Screen;
use voxfuse_testkit::{Outcome, Sandbox};
use voxfuse_volume::{DVec3, Grid, Progress, Volume};

/// Points of a 1280×720 window that lie in the ball, clear of the crosshair.
const AXIAL: [usize; 2] = [630, 230];
const VOLUME: [usize; 2] = [1075, 230];

#[test]
fn without_a_display_the_error_points_to_render() {
    let mut command = Sandbox::new().command();
    command.current_dir("/").arg("view").env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY");
    Outcome::of(&mut command).failure(1, &["no display", "voxfuse render"]);
}

fn open_two_balls(sandbox: &Sandbox, painter: &str) -> Option<Screen> {
    // A ball that brightens upwards, and one that brightens to the right.
    for (name, towards) in [("a.nii", DVec3::Z), ("b.nii", DVec3::X)] {
        let grid = Grid::centred([40; 3], [2.0; 3]).unwrap();
        let ball = Volume::from_fn(grid, |_, at| {
            if at.length() < 36.0 { 100.5 + at.dot(towards) as f32 } else { 0.0 }
        });
        voxfuse_formats::write(sandbox.path(name), &ball, &Progress::default()).unwrap();
    }
    let mut screen = Screen::new(sandbox, [1280, 720])?;
    let mut command = sandbox.command();
    command.env("VOXFUSE_WINDOW", painter);
    screen.launch(command.args(["view", "a.nii", "b.nii", "--window", "1280x720"]));
    screen.wait("the first pictures", |screen| {
        [AXIAL, VOLUME].iter().all(|at| screen.pixel(*at)[0] > 45)
    });
    screen.settle();

    Some(screen)
}

#[test]
fn the_processor_paints_the_window_as_wgpu_does() {
    let shot =
        |painter| Some(open_two_balls(&Sandbox::new(), painter)?.region([0, 0], [1280, 720]));
    let Some((own, wgpu)) = shot("cpu").zip(shot("gpu")) else { return };
    let pairs = own.as_slice().concat().into_iter().zip(wgpu.as_slice().concat());
    let gaps: Vec<u8> = pairs.flat_map(|(a, b)| [0, 1, 2].map(|n| a[n].abs_diff(b[n]))).collect();
    let unlike = gaps.iter().filter(|gap| **gap > 3).count();
    assert!(unlike < gaps.len() / 10_000, "{unlike} differ, by up to {:?}", gaps.iter().max());
}

#[test]
fn the_window_answers_mouse_and_keys_and_saves_what_render_draws() {
    ["cpu", "gpu"].into_iter().for_each(use_the_window);
}

fn use_the_window(painter: &str) {
    let sandbox = Sandbox::new();
    let Some(mut screen) = open_two_balls(&sandbox, painter) else { return };
    let start = screen.pixel(AXIAL);
    screen.send(&format!("mousemove {} {} click --repeat 4 4", AXIAL[0], AXIAL[1]));
    screen.wait("a higher, brighter slice", |screen| screen.pixel(AXIAL)[0] > start[0] + 5);
    screen.settle();
    let higher = screen.pixel(AXIAL);
    screen.send("key bracketright key bracketright key bracketright key bracketright");
    screen.wait("more of the second ball", |screen| screen.pixel(AXIAL)[0] < higher[0] - 2);

    screen.settle();
    let before = screen.region(VOLUME, [80, 80]);
    screen.send(&format!("mousemove {} {} mousedown 1", VOLUME[0], VOLUME[1]));
    screen.send("sleep 0.2 mousemove_relative 20 0 sleep 0.2 mousemove_relative 90 10 sleep 0.2 mouseup 1 mousemove 5 715");
    screen.wait("the 3D view to turn", |screen| screen.region(VOLUME, [80, 80]) != before);

    // Without crosshair and letters, the 3D view on screen is the rendered scene, pixel for pixel.
    screen.send("key x key a key ctrl+s");
    screen.settle();
    // The suggested name goes through the system's clipboard.
    screen.send("key ctrl+a key ctrl+x");
    screen.settle();
    assert_eq!(screen.clipboard(), "scene.toml");
    screen.send("key ctrl+v sleep 0.5 key Return");
    screen.wait("the scene file", |_| sandbox.path("scene.toml").exists());
    sandbox.run("render scene.toml -o scene.png").success();
    let rendered = screen::read_png(&sandbox.path("scene.png"));
    screen.wait("the rendered picture on screen", |screen| screen.contains(&rendered));

    screen.settle();
    screen.send("key ctrl+q");
    assert!(screen.wait_for_exit().success());
}
