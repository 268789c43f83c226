//! What is written over a panel: the patient's sides, a scale bar and a caption.

use glam::DVec3;

use super::panel::Panel;
use crate::drawing::{Align, Page, Paint, Point, Rect, Text};
use crate::numbers::{scale_bar_mm, short_number};
use crate::side_letters;

/// The most of a panel's width that its scale bar takes.
const SCALE_BAR_SHARE: f64 = 0.28;
/// Writing lies on a veil of this opacity, which cannot be seen on the picture's ground and keeps it
/// legible on anatomy.
const VEIL_OPACITY: u8 = 150;

/// Draws over `panel`, which fills `frame`, and keeps off the `occupied` parts of it.
pub(super) fn draw(page: &mut Page, panel: &Panel, frame: Rect, occupied: &[Rect]) {
    let level = if panel.picture.is_light() { 255 } else { 0 };
    let mut overlay = Overlay {
        frame,
        ink: Paint::Fixed([255 - level, 255 - level, 255 - level, 255]),
        veil: Paint::Fixed([level, level, level, VEIL_OPACITY]),
        page,
    };
    if !panel.picture.is_opaque() {
        overlay.ink = Paint::Ink;
        overlay.veil = Paint::Fixed([0; 4]);
    }
    if let Some([right, up]) = panel.axes {
        overlay.side(-right, [0.0, 0.5]);
        overlay.side(right, [1.0, 0.5]);
        overlay.side(up, [0.5, 0.0]);
        overlay.side(-up, [0.5, 1.0]);
    }
    // It ends before the letter in the middle of the top edge, or is left out.
    let room = if panel.axes.is_some() { frame.width / 2.0 } else { frame.width };
    let needed = overlay.page.font.small().width(&panel.caption) + overlay.page.em(0.7);
    if !panel.caption.is_empty() && needed <= room {
        overlay.write(&panel.caption, [0.0, 0.0]);
    }
    if let Some(pixel_mm) = panel.pixel_mm {
        overlay.scale_bar(pixel_mm * panel.picture.size()[0] as f64, occupied);
    }
}

struct Overlay<'a> {
    page: &'a mut Page,
    frame: Rect,
    ink: Paint,
    veil: Paint,
}

impl Overlay<'_> {
    /// A box of `size` against the edge or the corner at these shares of the panel.
    fn against_edge(&self, [across, down]: Point, size: [f32; 2]) -> Rect {
        let [x, y] = self.frame.grown(-self.page.em(0.4)).at([across, down]);
        Rect::new([x - across * size[0], y - down * size[1]], size)
    }

    fn side(&mut self, direction: DVec3, edge: Point) {
        self.write(&side_letters(direction), edge);
    }

    fn write(&mut self, words: &str, edge: Point) {
        let font = self.page.font.small();
        let place = self.against_edge(edge, [font.width(words), font.cap_height()]);
        self.page.fill(place.grown(self.page.em(0.15)), self.veil);
        self.page.text(Text::new(words, place.at([0.0, 1.0]), font).painted(self.ink));
    }

    fn scale_bar(&mut self, width_mm: f64, occupied: &[Rect]) {
        let font = self.page.font.small();
        let millimetres = scale_bar_mm(SCALE_BAR_SHARE * width_mm);
        let length = self.frame.width * (millimetres / width_mm) as f32;
        let label = format!("{} mm", short_number(millimetres));
        let thickness = self.page.em(0.17);
        let size = [length.max(font.width(&label)), font.cap_height() + 2.6 * thickness];

        let corners = [[0.0, 1.0], [1.0, 1.0], [0.0, 0.0], [1.0, 0.0]];
        let hidden = |place: &Rect| occupied.iter().map(|other| other.overlap(*place)).sum::<f32>();
        let places = corners.into_iter().map(|corner| self.against_edge(corner, size));
        let Some(place) = places.min_by(|a, b| hidden(a).total_cmp(&hidden(b))) else { return };
        self.page.fill(place.grown(self.page.em(0.15)), self.veil);
        let [middle, bottom] = place.at([0.5, 1.0]);
        let bar = Rect::new([middle - length / 2.0, bottom - thickness], [length, thickness]);
        self.page.fill(bar, self.ink);
        let label = Text::new(&label, [middle, place.top + font.cap_height()], font);
        self.page.text(label.aligned(Align::Middle).painted(self.ink));
    }
}
