//! The library's messages in the viewer's words: where they name an option, this names its control.

use voxfuse_api::Setting;

/// Each option that the viewer has a control for, and the way to that control.
const CONTROLS: [(&str, &str); 15] = [
    ("apply", "Sources > Transform"),
    ("colour", "Fusion > Keep the colours"),
    ("deformable", "Sources > Register > Deformable"),
    ("frame", "Sources > Frame"),
    ("grid", "Fusion > Grid"),
    ("interp", "Fusion > Interpolation"),
    ("labels", "Sources > Draw as"),
    ("modality", "Sources > Modality"),
    ("quality", "Cut, light > Quality"),
    ("size", "Export > Size"),
    ("smoothness", "Sources > Register > Smoothness"),
    ("spacing", "Sources > Voxel size"),
    ("stage", "Fusion > Stage"),
    ("strategy", "Fusion > Strategy"),
    ("suv", "Sources > Convert to SUV"),
];

/// Options that only a source's table in a scene file can give.
const SOURCE_KEYS: [&str; 5] = ["like", "qform", "raw", "region", "series"];

/// `text` as the viewer shows it.
pub fn reworded(text: &str) -> String {
    Setting::reword(text, words_for)
}

fn words_for(setting: &Setting) -> String {
    let name = setting.name();
    let value = setting.value().map(|value| format!(" ({value})")).unwrap_or_default();
    match CONTROLS.iter().find(|(option, _)| *option == name) {
        Some((_, control)) => format!("“{control}”{value}"),
        None if SOURCE_KEYS.contains(&name) => format!("the key `{name}`{value} in a scene file"),
        None => format!("{setting}, which the command line and Python have"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_option_is_named_by_its_control_or_else_by_where_it_can_be_given() {
        let advice = |setting: Setting| reworded(&format!("use {setting}"));
        let nearest = Setting::new("interp").set_to("nearest");
        assert_eq!(advice(nearest), "use “Fusion > Interpolation” (nearest)");
        assert_eq!(advice(Setting::new("raw")), "use the key `raw` in a scene file");
        assert!(advice(Setting::new("fused-scale")).ends_with("command line and Python have"));
    }
}
