//! Actions as the user meets them: by name, in menus, and on keys.

use eframe::egui::{self, Key, KeyboardShortcut, Modifiers, Ui};
use voxfuse_scene::document::Pane;

use crate::session::Session;
use crate::session::action::{Action, Layout, PathPurpose, RegionTool, Tab, Tool};
use crate::widgets;

/// The share of its range that a key moves a slider by.
const SLIDER_STEP: f64 = 0.05;

/// An action as the user meets it.
pub struct Command {
    pub name: &'static str,
    pub help: &'static str,
    pub keys: Option<KeyboardShortcut>,
    pub action: Action,
}

/// Every command, with longer key combinations before those that they contain.
pub fn commands() -> Vec<Command> {
    let control = |key| Some(KeyboardShortcut::new(Modifiers::COMMAND, key));
    let shifted = |key| Some(KeyboardShortcut::new(Modifiers::COMMAND | Modifiers::SHIFT, key));
    let plain = |key| Some(KeyboardShortcut::new(Modifiers::NONE, key));
    let draw = |tool| Action::Tool(Tool::Draw(tool));
    let alone = |pane| Action::Layout(Layout::Alone(pane));
    [
        (
            "Open…",
            "Add volumes, meshes or label tables to the scene, or open a scene file",
            control(Key::O),
            Action::Browse(PathPurpose::Open),
        ),
        ("Open the demo", "A head phantom as CT, MRI and PET", None, Action::Demo),
        (
            "Save as…",
            "Write the scene to a new file",
            shifted(Key::S),
            Action::Browse(PathPurpose::SaveScene(None)),
        ),
        (
            "Save",
            "Write the scene, which `voxfuse render` can then draw",
            control(Key::S),
            Action::Save,
        ),
        (
            "Export…",
            "Write pictures, animations, volumes, meshes and reports",
            control(Key::E),
            Action::Panel(Tab::Export),
        ),
        ("Close the scene", "Go back to an empty window", control(Key::W), Action::Close),
        ("Quit", "Close the window", control(Key::Q), Action::Quit),
        ("Redo", "Make the change that was undone again", shifted(Key::Z), Action::Redo),
        ("Undo", "Take back the last change to the scene", control(Key::Z), Action::Undo),
        ("Tiles", "Several views together", plain(Key::Num1), Action::Layout(Layout::Tiles)),
        ("Axial", "The axial slice alone", plain(Key::Num2), alone(Pane::Axial)),
        ("Coronal", "The coronal slice alone", plain(Key::Num3), alone(Pane::Coronal)),
        ("Sagittal", "The sagittal slice alone", plain(Key::Num4), alone(Pane::Sagittal)),
        ("3D", "The 3D view alone", plain(Key::Num5), alone(Pane::Volume)),
        (
            "Stack",
            "Parallel slices in rows, as on a light box",
            plain(Key::Num6),
            alone(Pane::Stack),
        ),
        ("Projection", "A rotating projection", plain(Key::Num7), alone(Pane::Projection)),
        (
            "Compare",
            "Strategies, settings or sources next to each other, with scores",
            plain(Key::Num8),
            Action::Layout(Layout::Compare),
        ),
        (
            "Hanging",
            "The standard tiles for these scans: each alone, their fusion, and a PET's projection",
            plain(Key::Num9),
            Action::Hang,
        ),
        (
            "Straighten the planes",
            "Turn the crosshair back to the patient's axes",
            plain(Key::Num0),
            Action::Straighten,
        ),
        (
            "Planes along the scan",
            "Turn the crosshair to the slices as they were taken, such as a heart's short axis",
            plain(Key::O),
            Action::AlongScan,
        ),
        (
            "Align",
            "Drag or turn a scan on its slices, or fit it to paired landmarks",
            plain(Key::L),
            Action::Tool(Tool::Align),
        ),
        ("Reset the tiles", "Go back to three slices and 3D", None, Action::ResetTiles),
        ("Fit the views", "Undo all zooming and panning", plain(Key::F), Action::Fit),
        (
            "Navigate",
            "Drag moves the crosshair and turns the 3D view",
            plain(Key::Escape),
            Action::Tool(Tool::Navigate),
        ),
        (
            "Window and level",
            "Drag on a slice: sideways for contrast, up and down for brightness",
            plain(Key::W),
            Action::Tool(Tool::Contrast),
        ),
        (
            "Ruler",
            "Drag on a slice for a length and a profile; drag its far end to move that",
            plain(Key::R),
            Action::Tool(Tool::Ruler),
        ),
        (
            "Grow",
            "Click in a lesion, to outline it down to a threshold",
            plain(Key::G),
            draw(RegionTool::Threshold),
        ),
        ("Sphere", "Drag from its centre outwards", plain(Key::S), draw(RegionTool::Sphere)),
        ("Box", "Drag from corner to corner", None, draw(RegionTool::Box)),
        (
            "Brush",
            "Paint in the selected region, or with none begin one",
            plain(Key::B),
            draw(RegionTool::Brush),
        ),
        ("Eraser", "Erase from the selected region", plain(Key::E), draw(RegionTool::Eraser)),
        ("Crosshair", "Show or hide the crosshair", plain(Key::X), Action::ToggleCrosshair),
        (
            "Annotations",
            "Show or hide orientation letters, scale bars and colour bars",
            plain(Key::A),
            Action::ToggleAnnotations,
        ),
        (
            "Neurological convention",
            "Put the patient's left on the left; radiologists have it on the right",
            plain(Key::N),
            Action::ToggleConvention,
        ),
        ("Side panel", "Show or hide the side panel", plain(Key::P), Action::TogglePanel),
        (
            "Lower the weight",
            "Lower the first slider of the fusion, such as its weight",
            plain(Key::OpenBracket),
            Action::Adjust(-SLIDER_STEP),
        ),
        (
            "Raise the weight",
            "Raise the first slider of the fusion",
            plain(Key::CloseBracket),
            Action::Adjust(SLIDER_STEP),
        ),
        ("Keys and mouse", "List the shortcuts", plain(Key::F1), Action::Shortcuts),
    ]
    .into_iter()
    .map(|(name, help, keys, action)| Command { name, help, keys, action })
    .collect()
}

impl Command {
    /// The command that has this action.
    pub fn of(action: &Action) -> Option<Self> {
        commands().into_iter().find(|command| command.action == *action)
    }

    pub fn keys_text(&self, context: &egui::Context) -> String {
        let text = |keys: KeyboardShortcut| match keys.logical_key {
            Key::OpenBracket | Key::CloseBracket => keys.logical_key.symbol_or_name().to_owned(),
            _ => context.format_shortcut(&keys),
        };
        self.keys.map(text).unwrap_or_default()
    }

    /// Its help, and its keys if it has any.
    pub fn tooltip(&self, context: &egui::Context) -> String {
        self.keys
            .map_or(self.help.into(), |_| format!("{} ({})", self.help, self.keys_text(context)))
    }
}

impl Action {
    pub fn is_possible(&self, session: &Session) -> bool {
        match self {
            Self::Browse(PathPurpose::Open)
            | Self::Chosen(..)
            | Self::Open(_)
            | Self::Demo
            | Self::Quit
            | Self::Shortcuts => true,
            Self::Undo => session.document.can_undo(),
            Self::Redo => session.document.can_redo(),
            _ => !session.document.is_empty(),
        }
    }

    /// Whether the state that it asks for holds now.
    pub fn is_on(&self, session: &Session) -> bool {
        let workspace = &session.workspace;
        match self {
            Self::Layout(Layout::Compare) => workspace.compare.open,
            Self::Layout(layout) => {
                !workspace.compare.open
                    && workspace.alone.map_or(Layout::Tiles, Layout::Alone) == *layout
            }
            Self::Tool(tool) => session.tool == *tool,
            Self::ToggleCrosshair => workspace.crosshair,
            Self::ToggleAnnotations => workspace.annotations,
            Self::ToggleConvention => workspace.neurological,
            _ => false,
        }
    }

    /// Whether it would throw the present scene away.
    pub fn discards_scene(&self) -> bool {
        matches!(self, Self::Demo | Self::Close | Self::Quit)
            || matches!(self, Self::Open(request) if request.scene_file().is_some())
    }

    /// Shows its command as an entry of a menu.
    pub fn menu_entry(self, ui: &mut Ui, session: &mut Session) {
        let Some(command) = Command::of(&self) else { return };
        let button = egui::Button::selectable(self.is_on(session), command.name)
            .shortcut_text(command.keys_text(ui.ctx()));
        let response = ui.add_enabled(self.is_possible(session), button);
        if widgets::described(response, command.name, command.help).clicked() {
            session.actions.push(self);
        }
    }
}

/// The actions whose keys were pressed in this frame, once for each press.
pub fn pressed(context: &egui::Context) -> Vec<Action> {
    if egui::Popup::is_any_open(context)
        && context.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Escape))
    {
        egui::Popup::close_all(context);
    }
    let is_typing = context.text_edit_focused();
    let mut actions = Vec::new();
    for command in commands() {
        let Some(KeyboardShortcut { modifiers, logical_key }) = command.keys else { continue };
        // A text field has the letters, and an undo of its own.
        if is_typing && (modifiers.is_none() || logical_key == Key::Z) {
            continue;
        }
        let presses =
            context.input_mut(|input| input.count_and_consume_key(modifiers, logical_key));
        actions.extend(std::iter::repeat_n(command.action, presses));
    }
    actions
}
