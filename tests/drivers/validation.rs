//! Every kind of shader under Vulkan's validation layers, on two drivers that share no code.

use std::path::Path;
use std::process::Command;

use voxfuse_testkit::{Outcome, Sandbox};

use super::faulty::FaultyGpu;
use super::inputs::{self, KERNELS, PICTURES};
use super::system;
use crate::viewer::screen::read_png;

const LAYER_MANIFEST: &str = "/usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json";
/// At the level `info`, the layer announces itself.
const LAYER_SETTINGS: &str = "\
khronos_validation.debug_action = VK_DBG_LAYER_ACTION_LOG_MSG
khronos_validation.log_filename = stdout
khronos_validation.report_flags = error,warn,info
";
const ANNOUNCEMENT: &str = "Khronos Validation Layer Active";
const COMPLAINTS: [&str; 2] = ["Validation Error", "Validation Warning"];

/// What the layers print while `command` runs under them.
fn under_layers(sandbox: &Sandbox, mut command: Command) -> String {
    command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
    command.env("VK_LAYER_SETTINGS_PATH", sandbox.write("vk_layer_settings.txt", LAYER_SETTINGS));
    // The layer remembers the shaders that it has passed, and would not look at them again.
    command.env("XDG_CACHE_HOME", sandbox.path(""));
    let printed = Outcome::of(&mut command).success().stdout;
    assert!(printed.contains(ANNOUNCEMENT), "the layers were not active in {command:?}");
    printed
}

#[track_caller]
fn assert_valid(sandbox: &Sandbox, command: Command) {
    let what = format!("{:?}", command.get_args());
    let printed = under_layers(sandbox, command);
    assert!(!COMPLAINTS.iter().any(|words| printed.contains(words)), "{what}\n{printed}");
}

fn has_layers() -> Option<()> {
    system::find([LAYER_MANIFEST.into()], "Vulkan's validation layers").map(drop)
}

fn validate_everything(driver: &Path) -> Option<()> {
    has_layers()?;
    let sandbox = inputs::sandbox();
    let mut control = Command::new(system::compile(&sandbox, "invalid_shader.c", &["-lvulkan"])?);
    system::use_drivers(&mut control, &[driver]);
    let printed = under_layers(&sandbox, control);
    assert!(printed.contains(COMPLAINTS[0]), "the layers pass an invalid shader:\n{printed}");

    let voxfuse = |line: &str| {
        let mut command = sandbox.command();
        system::use_drivers(&mut command, &[driver]);
        command.args(["--plugins", "plugins"]).args(line.split_whitespace());
        command
    };
    for line in KERNELS {
        assert_valid(&sandbox, voxfuse(line));
    }
    for picture in PICTURES {
        assert_valid(&sandbox, voxfuse(&format!("render {picture} --size 16x16 -o out.png")));
        let pixels = read_png(&sandbox.path("out.png")).concat();
        assert!(pixels.iter().any(|pixel| *pixel != pixels[0]), "`{picture}` shows nothing");
    }
    Some(())
}

#[test]
fn every_kind_of_shader_is_valid_on_lavapipe() {
    system::lavapipe().and_then(|driver| validate_everything(&driver));
}

#[test]
fn every_kind_of_shader_is_valid_on_swiftshader() {
    system::swiftshader().and_then(|driver| validate_everything(&driver));
}

/// A GPU samples through its sampler, and is given probes and pieces; here also bricks.
#[test]
fn what_only_a_gpu_is_given_is_valid() {
    let Some(gpu) = has_layers().and_then(|()| FaultyGpu::new()) else { return };
    inputs::write_cube(&gpu.sandbox, "large.nii", 104, inputs::ball);
    let line = "render large.nii --quality draft --size 64x32 -o out.png";
    let settings = [("VOXFUSE_GPU_MEMORY", "4M"), ("FAULTY_NS_PER_ITEM", "60000")];
    assert_valid(&gpu.sandbox, gpu.command(line, &settings));
    assert!(!gpu.logged("draw").contains(&(64 * 32)), "it was not drawn in pieces");
}
