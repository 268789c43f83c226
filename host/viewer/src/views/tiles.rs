//! Views in tiles that can be resized and rearranged, or one of them alone.

use eframe::egui::{self, Align, Align2, Layout, Sense, Ui, vec2};
use egui_tiles::{Container, Linear, LinearDir, TileId, Tree, UiResponse};
use voxfuse_api::document::{Pane, TileView, Tiling};

use super::presenting::{new_view, show_view};
use super::view::View;
use super::{header, overlay};
use crate::controls::choices::{pane_choices, volume_choices};
use crate::icons::Icon;
use crate::session::Session;
use crate::session::navigation::{pane_name, tile_name};
use crate::{theme, widgets};

pub struct ShownView {
    /// The view that is alone has no tile.
    tile: Option<TileId>,
    pub content: TileView,
    pub view: Box<dyn View>,
}

pub struct Tiles {
    tree: Tree<TileView>,
    /// The workspace's tiles that `tree` stands for.
    described: Tiling,
    pub views: Vec<ShownView>,
}

impl Default for Tiles {
    fn default() -> Self {
        let described = Tiling::default();
        Self { tree: tree_of(&described), described, views: Vec::new() }
    }
}

fn tree_of(tiling: &Tiling) -> Tree<TileView> {
    fn insert(tiles: &mut egui_tiles::Tiles<TileView>, tiling: &Tiling) -> TileId {
        let Tiling::Split { vertical, tiles: parts, shares } = tiling else {
            let tile = tiling.places().first().map(|(tile, _)| (*tile).clone());
            return tiles.insert_pane(tile.unwrap_or_default());
        };
        let children: Vec<TileId> = parts.iter().map(|part| insert(tiles, part)).collect();
        let direction = if *vertical { LinearDir::Vertical } else { LinearDir::Horizontal };
        let mut split = Linear::new(direction, children.clone());
        for (position, child) in children.into_iter().enumerate() {
            split.shares.set_share(child, Tiling::share(shares, position) as f32);
        }
        tiles.insert_container(split)
    }
    let mut tiles = egui_tiles::Tiles::default();
    let root = insert(&mut tiles, tiling);
    Tree::new(egui::Id::unique("tiles"), root, tiles)
}

/// The tile as a scene file has it, in which tabs become a row.
fn describe(tree: &Tree<TileView>, id: TileId) -> Option<Tiling> {
    let container = match tree.tiles.get(id)? {
        egui_tiles::Tile::Pane(tile) => return Some(Tiling::View(tile.clone())),
        egui_tiles::Tile::Container(container) => container,
    };
    let tiles = container.children().filter_map(|child| describe(tree, *child)).collect();
    let Container::Linear(split) = container else {
        return Some(Tiling::Split { vertical: false, tiles, shares: Vec::new() });
    };
    let shares = split
        .children
        .iter()
        .map(|child| (f64::from(split.shares[*child]) * 100.0).round() / 100.0)
        .collect();
    Some(Tiling::Split { vertical: split.dir == LinearDir::Vertical, tiles, shares })
}

impl Tiles {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        let tiling = session.workspace.tiling();
        if self.described != tiling {
            self.tree = tree_of(&tiling);
        }
        let alone = session.workspace.tile_alone();
        let alone = alone.or(self.tree.is_empty().then(|| Pane::Volume.into()));
        let mut behaviour = TileBehaviour {
            session,
            old: std::mem::take(&mut self.views),
            views: Vec::new(),
            is_edited: false,
            change: None,
        };
        match alone {
            Some(mut tile) => {
                // There is no other tile to drag it among.
                let _ = behaviour.show(ui, None, &mut tile);
            }
            None => self.tree.ui(&mut behaviour, ui),
        }
        // Views that were not shown are dropped here, which cancels their work.
        let TileBehaviour { session, views, is_edited, change, .. } = behaviour;
        self.views = views;
        let is_changed = is_edited || change.is_some();
        match change {
            Some((id, Change::Close)) => {
                self.tree.remove_recursively(id);
            }
            Some((id, Change::Split(tile))) => {
                let twins =
                    [tile, Pane::Projection.into()].map(|tile| self.tree.tiles.insert_pane(tile));
                self.tree.tiles.insert(
                    id,
                    egui_tiles::Tile::Container(Container::new_horizontal(twins.into())),
                );
            }
            None => {}
        }
        self.described = tiling;
        if is_changed {
            session.workspace.layout = self.tree.root().and_then(|root| describe(&self.tree, root));
            session.workspace.tiles = None;
            // With its last tile closed, the window goes back to the usual ones.
            if let Some(layout) = &session.workspace.layout {
                self.described.clone_from(layout);
            }
            ui.ctx().request_repaint();
        }
    }
}

enum Change {
    Split(TileView),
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
    fn show(&mut self, ui: &mut Ui, id: Option<TileId>, tile: &mut TileView) -> UiResponse {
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
            &format!("{verb} {}", tile_name(tile)),
            "Show this view alone, or go back to the tiles",
        );
        if let Some(id) = id {
            self.menu(&mut line, id, tile);
        }
        line.with_layout(Layout::left_to_right(Align::Center), |ui| {
            title(ui, tile.view);
            header::controls(ui, tile.view, self.session, &mut navigation);
        });

        let mut view = self.take_view(id, tile);
        let names = self.session.shown_in(tile);
        let picture = ui.available_rect_before_wrap();
        show_view(&mut *view, ui, &tile_name(tile), self.session, &mut navigation, &names);
        if !tile.show.is_empty() && self.session.workspace.annotations {
            let corner = picture.right_top() + vec2(-9.0, 4.0);
            let chosen: Vec<_> =
                names.iter().filter(|name| tile.show.contains(name)).cloned().collect();
            overlay::text(&ui.painter_at(picture), corner, Align2::RIGHT_TOP, &chosen.join(" + "));
        }
        self.views.push(ShownView { tile: id, content: tile.clone(), view });
        self.session.navigation = navigation;
        if toggles {
            let workspace = &mut self.session.workspace;
            workspace.alone = id.map(|_| tile.view);
            workspace.enlarged = id.map(|_| tile.clone()).filter(|tile| *tile != tile.view.into());
            ui.ctx().request_repaint();
        }
        if grip.drag_started() { UiResponse::DragStarted } else { UiResponse::None }
    }

    /// The tile's view from the last frame. It keeps its picture when it is enlarged, or put back.
    fn take_view(&mut self, tile: Option<TileId>, content: &TileView) -> Box<dyn View> {
        let is_same = |old: &ShownView| old.content == *content && old.tile == tile;
        let is_resized =
            |old: &ShownView| old.content == *content && (old.tile.is_none() || tile.is_none());
        let same = self.old.iter().position(is_same);
        match same.or_else(|| self.old.iter().position(is_resized)) {
            Some(position) => self.old.swap_remove(position).view,
            None => new_view(content.clone()),
        }
    }

    fn menu(&mut self, ui: &mut Ui, id: TileId, tile: &mut TileView) {
        let help = "Choose what this tile shows, split it or close it. Drag its title to move it";
        let button =
            widgets::icon_toggle(ui, Icon::Menu, &format!("{} tile", tile_name(tile)), help, false);
        egui::Popup::menu(&button).show(|ui| {
            self.is_edited |= widgets::pick(ui, &mut tile.view, pane_choices());
            ui.separator();
            self.is_edited |= choose_content(ui, tile, self.session);
            ui.separator();
            if widgets::button(ui, "Split", "Put another view beside this one") {
                self.change = Some((id, Change::Split(tile.clone())));
            }
            let help = "Remove this tile; View > Reset the tiles brings it back";
            if widgets::button(ui, "Close", help) {
                self.change = Some((id, Change::Close));
            }
        });
    }
}

/// The entries of a tile's menu that say what it shows. Tells whether one was clicked.
fn choose_content(ui: &mut Ui, tile: &mut TileView, session: &Session) -> bool {
    let as_scene = "Whatever is shown under Sources and Fusion";
    let mut choices = vec![(Vec::new(), "All that is shown".to_owned(), as_scene.to_owned())];
    for (name, title, help) in volume_choices(session, "") {
        choices.push((vec![name], format!("Only {title}"), help));
    }
    let list = egui::ScrollArea::vertical().max_height(theme::MENU_HEIGHT / 2.0);
    let is_chosen = list.show(ui, |ui| widgets::pick(ui, &mut tile.show, choices)).inner;
    let help = "Dark on white, as PET is read; other tiles keep its colours";
    let is_toggled =
        tile.view != Pane::Volume && widgets::toggle(ui, "Inverse grey", help, tile.inverse);
    tile.inverse ^= is_toggled;
    is_chosen || is_toggled
}

impl egui_tiles::Behavior<TileView> for TileBehaviour<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, id: TileId, tile: &mut TileView) -> UiResponse {
        self.show(ui, Some(id), tile)
    }

    fn tab_title_for_pane(&mut self, tile: &TileView) -> egui::WidgetText {
        tile_name(tile).into()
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
    let plane = pane.plane();
    let (dot, _) = ui.allocate_exact_size(vec2(8.0, 8.0), Sense::hover());
    ui.painter().circle_filled(dot.center(), 3.5, plane.map_or(theme::WEAK, theme::plane_colour));
    // The slices' titles are equally wide, so that their sliders line up.
    let width = if plane.is_some() { 54.0 } else { 66.0 };
    let (rect, _) = ui.allocate_exact_size(vec2(width, theme::ROW_HEIGHT), Sense::hover());
    widgets::paint_text(ui, rect, pane_name(pane), theme::TEXT);
}
