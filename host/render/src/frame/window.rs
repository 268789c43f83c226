//! The layer filter of He et al.: regions of the picture that show only some layers.

/// A region of the picture inside which only the chosen layers are drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Window {
    /// Where.
    pub region: Region,
    /// Names of layers or labels, which are drawn even if hidden elsewhere, or of whole objects.
    pub layers: Vec<String>,
}

impl Window {
    /// Shows only `layers` inside `region`.
    pub fn new(region: Region, layers: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { region, layers: layers.into_iter().map(Into::into).collect() }
    }
}

/// A shape on the picture, whose top left corner is (0, 0) and bottom right (1, 1).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Region {
    /// An upright rectangle.
    Rectangle {
        /// The top left corner.
        min: [f64; 2],
        /// The bottom right corner.
        max: [f64; 2],
    },
    /// An upright ellipse.
    Ellipse {
        /// The middle.
        centre: [f64; 2],
        /// Half the width and half the height.
        radii: [f64; 2],
    },
    /// Three or more corners, filled by the even-odd rule.
    Polygon(Vec<[f64; 2]>),
}

impl Region {
    /// Whether a position lies inside.
    pub fn contains(&self, [x, y]: [f64; 2]) -> bool {
        match self {
            Self::Rectangle { .. } => {
                let [min, max] = self.extent();
                (min[0]..max[0]).contains(&x) && (min[1]..max[1]).contains(&y)
            }
            Self::Ellipse { centre, radii } => {
                ((x - centre[0]) / radii[0]).powi(2) + ((y - centre[1]) / radii[1]).powi(2) <= 1.0
            }
            Self::Polygon(corners) => {
                let edges = corners.iter().zip(corners.iter().cycle().skip(1));
                let crossed = edges.filter(|(a, b)| {
                    (a[1] > y) != (b[1] > y)
                        && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
                });
                crossed.count() % 2 == 1
            }
        }
    }

    /// The top left and bottom right corners of the rectangle around the shape.
    pub(crate) fn extent(&self) -> [[f64; 2]; 2] {
        let corners = match self {
            Self::Rectangle { min, max } => vec![*min, *max],
            Self::Ellipse { centre: [x, y], radii: [w, h] } => vec![[x - w, y - h], [x + w, y + h]],
            Self::Polygon(corners) => corners.clone(),
        };
        let extreme = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| corners.iter().map(|c| c[axis]).reduce(pick).unwrap_or(0.0))
        };
        [extreme(f64::min), extreme(f64::max)]
    }
}
