//! The OpenGL back end, through EGL on llvmpipe.

use std::process::Command;

use voxfuse_testkit::{Outcome, Sandbox};

use super::inputs::{self, KERNELS, PICTURES};
use super::system;
use crate::viewer::screen::read_png;

const MESA_MANIFEST: &str = "/usr/share/glvnd/egl_vendor.d/50_mesa.json";

/// A command on a machine that has OpenGL and no Vulkan.
fn without_vulkan(sandbox: &Sandbox, line: &str) -> Option<Command> {
    let mesa = system::find([MESA_MANIFEST.into()], "Mesa's EGL")?;
    let mut command = sandbox.command();
    system::use_drivers(&mut command, &["none.json".as_ref()]);
    command.env_remove("WGPU_BACKEND");
    command.env("__EGL_VENDOR_LIBRARY_FILENAMES", mesa).env("LIBGL_ALWAYS_SOFTWARE", "1");
    command.args(["--plugins", "plugins"]).args(line.split_whitespace());
    Some(command)
}

#[test]
fn without_vulkan_opengl_passes_the_graphics_test() {
    let sandbox = inputs::sandbox();
    let Some(mut command) = without_vulkan(&sandbox, "doctor --test --json") else { return };
    let report = Outcome::of(&mut command).json();
    assert_eq!(report["adapter"]["backend"], "gl");
    assert!(report["scenes"].as_array().unwrap().iter().all(|scene| scene["passed"] == true));
}

#[test]
fn every_kind_of_shader_gives_vulkans_result() {
    let sandbox = inputs::sandbox();
    let run_on_both = |line: &str| {
        Outcome::of(&mut without_vulkan(&sandbox, &line.replace("out.", "gl."))?).success();
        sandbox.run(&format!("--plugins plugins {line}")).success();
        Some(())
    };
    for picture in PICTURES {
        let Some(()) = run_on_both(&format!("render {picture} --size 48x48 -o out.png")) else {
            return;
        };
        let [opengl, vulkan] = ["gl.png", "out.png"].map(|name| read_png(&sandbox.path(name)));
        let levels = |rows: Vec<Vec<_>>| rows.into_iter().flatten().flatten().collect::<Vec<u8>>();
        let vulkan = levels(vulkan);
        let differences = levels(opengl).into_iter().zip(&vulkan).map(|(a, b)| a.abs_diff(*b));
        let mean = differences.map(f64::from).sum::<f64>() / vulkan.len() as f64;
        assert!(mean < 0.25, "`{picture}` differs by {mean} levels");
    }
    for line in KERNELS {
        run_on_both(line);
        let [opengl, vulkan] = ["gl.nii", "out.nii"].map(|name| sandbox.path(name));
        let [opengl, vulkan] = [opengl, vulkan].map(|path| std::fs::read(path).unwrap());
        assert!(opengl == vulkan, "`{line}` differs");
    }
}
