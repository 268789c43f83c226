//! The filter plugins that come with voxfuse, one a file. To add one, write its file and list it here.

mod adaptive_gaussian;
mod bias_correct;
mod call;
mod crop;
mod gaussian;
mod mask;
mod median;
mod recursive_median;
mod register;
mod remove_strays;
mod remove_table;
mod resample;
mod shared;
mod skull_strip;
mod threshold;
mod tissues;

use std::sync::LazyLock;

use voxfuse_loader::Plugin;

/// In the order in which help and menus show them.
pub static STEPS: LazyLock<Vec<Plugin>> = LazyLock::new(|| {
    vec![
        median::step(),
        recursive_median::step(),
        gaussian::step(),
        adaptive_gaussian::step(),
        threshold::step(),
        mask::step(),
        crop::step(),
        remove_strays::step(),
        remove_table::step(),
        register::step(),
        resample::step(),
        skull_strip::step(),
        bias_correct::step(),
        tissues::step(),
    ]
});
