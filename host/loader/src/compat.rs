//! Keeps what plugins from before SDK 1.2 were given without asking.

use voxfuse_plugin::{Declaration, Editor, Kind, Param};

/// The viewer once chose editors by parameters' shapes and names. A plugin that declares no editor
/// at all gets those that it would have had.
pub(crate) fn add_implied_editors(declaration: &mut Declaration) {
    let params = &mut declaration.params;
    if params.iter().any(|param| param.editor.is_some()) {
        return;
    }
    let implied: &[(Editor, Option<&str>)] = match declaration.kind {
        Kind::Transfer => &[(Editor::Bands, None), (Editor::Regions, None), (Editor::Points, None)],
        Kind::ToneMap => {
            &[(Editor::WindowWidth, Some("window")), (Editor::WindowLevel, Some("level"))]
        }
        _ => &[],
    };
    let mut imply = |editor: Editor, name: Option<&str>| {
        let fits =
            |param: &&mut Param| editor.suits(param) && name.is_none_or(|name| param.name == name);
        params.iter_mut().find(fits).map(|param| param.editor = Some(editor)).is_some()
    };
    let mut has_editor = false;
    for (editor, name) in implied {
        has_editor |= imply(*editor, *name);
    }
    if has_editor {
        imply(Editor::Preset, Some("preset"));
    }
}
