//! Icons, drawn as lines so that they need no font and are sharp at any scale.

use eframe::egui::{Color32, Painter, Pos2, Rect, Shape, Stroke, vec2};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Icon {
    Close,
    Plus,
    Up,
    Undo,
    Redo,
    Shown,
    Hidden,
    Expand,
    Tiles,
    Fit,
    Play,
    Pause,
    Menu,
    Crosshair,
    Contrast,
    Ruler,
    Folder,
    Align,

    Sources,
    Fusion,
    Transfer,
    Layers,
    Cube,
    Measure,
    Plugins,
    Export,
}

type Lines = &'static [&'static [[i8; 2]]];

const EYE: &[[i8; 2]] = &[
    [1, 8],
    [4, 5],
    [6, 4],
    [10, 4],
    [12, 5],
    [15, 8],
    [12, 11],
    [10, 12],
    [6, 12],
    [4, 11],
    [1, 8],
];

impl Icon {
    /// Lines through points, and circles as centre and radius, on a square of side 16.
    fn drawing(self) -> (Lines, &'static [[i8; 3]]) {
        match self {
            Self::Close => (&[&[[4, 4], [12, 12]], &[[12, 4], [4, 12]]], &[]),
            Self::Plus => (&[&[[8, 3], [8, 13]], &[[3, 8], [13, 8]]], &[]),
            Self::Up => (&[&[[8, 13], [8, 3]], &[[4, 7], [8, 3], [12, 7]]], &[]),
            Self::Undo => (
                &[
                    &[[6, 2], [2, 6], [6, 10]],
                    &[[2, 6], [10, 6], [13, 7], [14, 10], [13, 12], [10, 13]],
                ],
                &[],
            ),
            Self::Redo => (
                &[
                    &[[10, 2], [14, 6], [10, 10]],
                    &[[14, 6], [6, 6], [3, 7], [2, 10], [3, 12], [6, 13]],
                ],
                &[],
            ),
            Self::Shown => (&[EYE], &[[8, 8, 2]]),
            Self::Hidden => (&[EYE, &[[3, 14], [13, 2]]], &[]),
            Self::Expand => (
                &[&[[9, 3], [13, 3], [13, 7]], &[[7, 13], [3, 13], [3, 9]], &[[13, 3], [3, 13]]],
                &[],
            ),
            Self::Tiles => (
                &[
                    &[[3, 3], [13, 3], [13, 13], [3, 13], [3, 3]],
                    &[[8, 3], [8, 13]],
                    &[[3, 8], [13, 8]],
                ],
                &[],
            ),
            Self::Fit => (
                &[
                    &[[3, 6], [3, 3], [6, 3]],
                    &[[10, 3], [13, 3], [13, 6]],
                    &[[13, 10], [13, 13], [10, 13]],
                    &[[6, 13], [3, 13], [3, 10]],
                ],
                &[[8, 8, 1]],
            ),
            Self::Align => (
                &[
                    &[[2, 2], [10, 2], [10, 10], [2, 10], [2, 2]],
                    &[[9, 5], [15, 8], [12, 14], [6, 11], [9, 5]],
                ],
                &[],
            ),
            Self::Play => (&[&[[5, 3], [13, 8], [5, 13], [5, 3]]], &[]),
            Self::Pause => (&[&[[5, 3], [5, 13]], &[[11, 3], [11, 13]]], &[]),
            Self::Menu => (&[], &[[3, 8, 1], [8, 8, 1], [13, 8, 1]]),
            Self::Crosshair => (
                &[&[[8, 1], [8, 6]], &[[8, 10], [8, 15]], &[[1, 8], [6, 8]], &[[10, 8], [15, 8]]],
                &[],
            ),
            Self::Contrast => {
                (&[&[[8, 2], [8, 14]], &[[10, 3], [10, 13]], &[[12, 4], [12, 12]]], &[[8, 8, 6]])
            }
            Self::Measure => {
                (&[&[[1, 14], [15, 14]], &[[3, 12], [3, 15]], &[[13, 12], [13, 15]]], &[[8, 6, 5]])
            }
            Self::Ruler => (
                &[
                    &[[1, 5], [15, 5], [15, 11], [1, 11], [1, 5]],
                    &[[5, 5], [5, 8]],
                    &[[8, 5], [8, 8]],
                    &[[11, 5], [11, 8]],
                ],
                &[],
            ),
            Self::Folder => (&[&[[2, 3], [6, 3], [8, 5], [14, 5], [14, 13], [2, 13], [2, 3]]], &[]),
            Self::Sources => (
                &[
                    &[[2, 5], [11, 5], [11, 14], [2, 14], [2, 5]],
                    &[[5, 5], [5, 2], [14, 2], [14, 11], [11, 11]],
                ],
                &[],
            ),
            Self::Fusion => (&[], &[[5, 8, 5], [11, 8, 5]]),
            Self::Transfer => (&[&[[1, 13], [3, 13], [6, 4], [10, 4], [13, 13], [15, 13]]], &[]),
            Self::Layers => (
                &[
                    &[[8, 2], [15, 5], [8, 8], [1, 5], [8, 2]],
                    &[[1, 8], [8, 11], [15, 8]],
                    &[[1, 11], [8, 14], [15, 11]],
                ],
                &[],
            ),
            Self::Cube => (
                &[
                    &[[8, 1], [14, 4], [14, 12], [8, 15], [2, 12], [2, 4], [8, 1]],
                    &[[2, 4], [8, 7], [14, 4]],
                    &[[8, 7], [8, 15]],
                ],
                &[],
            ),
            Self::Plugins => (
                &[
                    &[[3, 5], [13, 5], [13, 9], [10, 12], [6, 12], [3, 9], [3, 5]],
                    &[[6, 1], [6, 5]],
                    &[[10, 1], [10, 5]],
                    &[[8, 12], [8, 15]],
                ],
                &[],
            ),
            Self::Export => (
                &[
                    &[[2, 9], [2, 14], [14, 14], [14, 9]],
                    &[[8, 11], [8, 2]],
                    &[[5, 5], [8, 2], [11, 5]],
                ],
                &[],
            ),
        }
    }

    pub fn paint(self, painter: &Painter, square: Rect, colour: Color32) {
        let unit = square.width() / 16.0;
        let stroke = Stroke::new(1.25, colour);
        let place = |x: i8, y: i8| square.min + vec2(x.into(), y.into()) * unit;
        let (lines, circles) = self.drawing();
        for line in lines {
            painter.add(Shape::line(line.iter().map(|[x, y]| place(*x, *y)).collect(), stroke));
        }
        for [x, y, radius] in circles {
            match radius {
                1 => painter.circle_filled(place(*x, *y), 1.3 * unit, colour),
                _ => painter.circle_stroke(place(*x, *y), f32::from(*radius) * unit, stroke),
            };
        }
    }
}

/// Two discs that overlap, for the task bar.
pub fn of_window() -> eframe::egui::IconData {
    const SIDE: u32 = 64;
    let pixel = |n: u32| {
        let at = Pos2::new((n % SIDE) as f32 + 0.5, (n / SIDE) as f32 + 0.5);
        let [left, right] =
            [22.0, 42.0].map(|x| (21.0 - at.distance(Pos2::new(x, 32.0))).clamp(0.0, 1.0));
        let [cool, warm] = [crate::theme::ACCENT, crate::theme::WARNING];
        (cool.gamma_multiply(left) + warm.gamma_multiply(right)).to_srgba_unmultiplied()
    };
    let rgba = (0..SIDE * SIDE).flat_map(pixel).collect();
    eframe::egui::IconData { rgba, width: SIDE, height: SIDE }
}
