//! Views in tiles that can be resized and rearranged, or one of them alone.

use eframe::egui::{self, Align, Layout, Sense, Ui, vec2};
use egui_tiles::{Container, Linear, LinearDir, TileId, Tree, UiResponse};
use voxfuse_scene::document::{Pane, Tile};

use super::header;
use super::presenting::{new_view, show_view};
use super::view::View;
use crate::controls::choices::pane_choices;
use crate::icons::Icon;
use crate::session::Session;
use crate::session::navigation::{pane_name, plane_of};
use crate::{theme, widgets};

/// A scene file that gives a tile another share is not believed.
const SHARES: std::ops::RangeInclusive<f64> = 0.01..=100.0;

pub struct ShownView {
    /// The view that is alone has no tile.
    tile: Option<TileId>,
    pub pane: Pane,
    pub view: Box<dyn View>,
}

pub struct Tiles {
    tree: Tree<Pane>,
    /// The workspace's tiles that `tree` stands for.
    described: Option<Tile>,
    pub views: Vec<ShownView>,
}

impl Default for Tiles {
    fn default() -> Self {
        Self { tree: tree_of(None), described: None, views: Vec::new() }
    }
}

fn tree_of(tile: Option<&Tile>) -> Tree<Pane> {
    fn insert(tiles: &mut egui_tiles::Tiles<Pane>, tile: &Tile) -> TileId {
        match tile {
            Tile::Pane(pane) => tiles.insert_pane(*pane),
            Tile::Split { vertical, tiles: parts, shares } => {
                let children: Vec<TileId> = parts.iter().map(|part| insert(tiles, part)).collect();
                let mut split = Linear::new(
                    if *vertical { LinearDir::Vertical } else { LinearDir::Horizontal },
                    children.clone(),
                );
                for (child, share) in children.into_iter().zip(shares) {
                    if SHARES.contains(share) {
                        split.shares.set_share(child, *share as f32);
                    }
                }
                tiles.insert_container(split)
            }
        }
    }
    let split = |vertical, tiles: [Tile; 2]| Tile::Split {
        vertical,
        tiles: tiles.into(),
        shares: Vec::new(),
    };
    let row = |panes: [Pane; 2]| split(false, panes.map(Tile::Pane));
    let four =
        split(true, [row([Pane::Axial, Pane::Volume]), row([Pane::Coronal, Pane::Sagittal])]);
    let mut tiles = egui_tiles::Tiles::default();
    let root = insert(&mut tiles, tile.unwrap_or(&four));
    Tree::new(egui::Id::unique("tiles"), root, tiles)
}

/// The tile as a scene file has it, in which tabs become a row.
fn describe(tree: &Tree<Pane>, id: TileId) -> Option<Tile> {
    let container = match tree.tiles.get(id)? {
        egui_tiles::Tile::Pane(pane) => return Some(Tile::Pane(*pane)),
        egui_tiles::Tile::Container(container) => container,
    };
    let tiles = container.children().filter_map(|child| describe(tree, *child)).collect();
    let Container::Linear(split) = container else {
        return Some(Tile::Split { vertical: false, tiles, shares: Vec::new() });
    };
    let shares = split
        .children
        .iter()
        .map(|child| (f64::from(split.shares[*child]) * 100.0).round() / 100.0)
        .collect();
    Some(Tile::Split { vertical: split.dir == LinearDir::Vertical, tiles, shares })
}

impl Tiles {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        if self.described != session.workspace.tiles {
            self.tree = tree_of(session.workspace.tiles.as_ref());
        }
        let alone = session.workspace.alone.or(self.tree.is_empty().then_some(Pane::Volume));
        let mut behaviour = TileBehaviour {
            session,
            old: std::mem::take(&mut self.views),
            views: Vec::new(),
            is_edited: false,
            change: None,
        };
        match alone {
            Some(mut pane) => {
                // There is no other tile to drag it among.
                let _ = behaviour.show(ui, None, &mut pane);
            }
            None => self.tree.ui(&mut behaviour, ui),
        }
        // Views that were not shown are dropped here, which cancels their work.
        let TileBehaviour { session, views, is_edited, change, .. } = behaviour;
        self.views = views;
        match change {
            Some((id, Change::Close)) => {
                self.tree.remove_recursively(id);
            }
            Some((id, Change::Split(pane))) => {
                let twins = [pane, Pane::Projection].map(|pane| self.tree.tiles.insert_pane(pane));
                self.tree.tiles.insert(
                    id,
                    egui_tiles::Tile::Container(Container::new_horizontal(twins.into())),
                );
            }
            None => {}
        }
        if is_edited || change.is_some() {
            session.workspace.tiles = self.tree.root().and_then(|root| describe(&self.tree, root));
            ui.ctx().request_repaint();
        }
        self.described.clone_from(&session.workspace.tiles);
    }
}

#[derive(Clone, Copy)]
enum Change {
    Split(Pane),
    Close,
}

/// The tiles during one frame.
struct TileBehaviour<'a> {
    session: &'a mut Session,
    old: Vec<ShownView>,
    views: Vec<ShownView>,
    is_edited: bool,
    change: Option<(TileId, Change)>,
}

impl TileBehaviour<'_> {
    fn show(&mut self, ui: &mut Ui, id: Option<TileId>, pane: &mut Pane) -> UiResponse {
        ui.spacing_mut().item_spacing.y = 0.0;
        let (strip, grip) = ui.allocate_exact_size(
            vec2(ui.available_width(), header::HEIGHT),
            Sense::CLICK | Sense::DRAG,
        );
        let mut navigation = self.session.navigation.clone();
        let mut toggles = grip.double_clicked();
        let inside = egui::UiBuilder::new()
            .max_rect(strip.shrink2(vec2(6.0, 3.0)))
            .layout(Layout::right_to_left(Align::Center));
        let mut line = ui.new_child(inside);
        let (icon, verb) =
            if id.is_some() { (Icon::Expand, "Enlarge") } else { (Icon::Tiles, "Back from") };
        toggles |= widgets::icon_button(
            &mut line,
            icon,
            &format!("{verb} {}", pane_name(*pane)),
            "Show this view alone, or go back to the tiles",
        );
        if let Some(id) = id {
            self.menu(&mut line, id, pane);
        }
        line.with_layout(Layout::left_to_right(Align::Center), |ui| {
            title(ui, *pane);
            header::controls(ui, *pane, self.session, &mut navigation);
        });

        let mut view = self.take_view(id, *pane);
        let names = self.session.scene().view.show.clone();
        show_view(&mut *view, ui, pane_name(*pane), self.session, &mut navigation, &names);
        self.views.push(ShownView { tile: id, pane: *pane, view });
        self.session.navigation = navigation;
        if toggles {
            self.session.workspace.alone = id.map(|_| *pane);
            ui.ctx().request_repaint();
        }
        if grip.drag_started() { UiResponse::DragStarted } else { UiResponse::None }
    }

    /// The tile's view from the last frame. It keeps its picture when it is enlarged, or put back.
    fn take_view(&mut self, tile: Option<TileId>, pane: Pane) -> Box<dyn View> {
        let is_same = |old: &ShownView| old.pane == pane && old.tile == tile;
        let is_resized =
            |old: &ShownView| old.pane == pane && (old.tile.is_none() || tile.is_none());
        let same = self.old.iter().position(is_same);
        match same.or_else(|| self.old.iter().position(is_resized)) {
            Some(position) => self.old.swap_remove(position).view,
            None => new_view(pane),
        }
    }

    fn menu(&mut self, ui: &mut Ui, id: TileId, pane: &mut Pane) {
        let help = "Change, split or close this tile. Drag its title to move it";
        let button = widgets::icon_toggle(
            ui,
            Icon::Menu,
            &format!("{} tile", pane_name(*pane)),
            help,
            false,
        );
        egui::Popup::menu(&button).show(|ui| {
            self.is_edited |= widgets::pick(ui, pane, pane_choices());
            ui.separator();
            if widgets::button(ui, "Split", "Put another view beside this one") {
                self.change = Some((id, Change::Split(*pane)));
            }
            let help = "Remove this tile; View > Reset the tiles brings it back";
            if widgets::button(ui, "Close", help) {
                self.change = Some((id, Change::Close));
            }
        });
    }
}

impl egui_tiles::Behavior<Pane> for TileBehaviour<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, id: TileId, pane: &mut Pane) -> UiResponse {
        self.show(ui, Some(id), pane)
    }

    fn tab_title_for_pane(&mut self, pane: &Pane) -> egui::WidgetText {
        pane_name(*pane).into()
    }

    fn gap_width(&self, _: &egui::Style) -> f32 {
        3.0
    }

    fn min_size(&self) -> f32 {
        120.0
    }

    fn on_edit(&mut self, _: egui_tiles::EditAction) {
        self.is_edited = true;
    }
}

/// A view's name, after a dot in the colour of its plane.
fn title(ui: &mut Ui, pane: Pane) {
    let plane = plane_of(pane);
    let (dot, _) = ui.allocate_exact_size(vec2(8.0, 8.0), Sense::hover());
    ui.painter().circle_filled(dot.center(), 3.5, plane.map_or(theme::WEAK, theme::plane_colour));
    // The slices' titles are equally wide, so that their sliders line up.
    let width = if plane.is_some() { 54.0 } else { 66.0 };
    let (rect, _) = ui.allocate_exact_size(vec2(width, theme::ROW_HEIGHT), Sense::hover());
    widgets::paint_text(ui, rect, pane_name(pane), theme::TEXT);
}
