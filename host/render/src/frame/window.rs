//! The layer filter of He et al.: regions of the picture that show only some layers.

use super::{Content, CutFace, Frame, Object, SegmentTransfer, Transfer};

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

    /// The frame as it is seen through this window.
    pub(crate) fn apply(&self, frame: &Frame) -> Frame {
        let objects = frame.objects.iter().cloned().filter_map(|object| self.filter(object));
        Frame { objects: objects.collect(), windows: Vec::new(), ..frame.clone() }
    }

    fn filter(&self, mut object: Object) -> Option<Object> {
        let chosen = |name: &String| self.layers.contains(name);
        if chosen(&object.name) {
            return Some(object);
        }
        let mut shows = false;
        for transfer in transfers(&mut object) {
            // A slice would paint what the window leaves out.
            if matches!(transfer.cut_face, CutFace::Slice(_))
                && transfer.layers.iter().any(|layer| !chosen(&layer.name))
            {
                transfer.cut_face = CutFace::Solid;
            }
            for layer in &mut transfer.layers {
                layer.visible = chosen(&layer.name);
                shows |= layer.visible;
            }
        }
        match &mut object.content {
            Content::Labels(labels) => {
                labels.table.retain(|_, label| chosen(&label.name));
                for label in labels.table.values_mut().filter(|label| label.colour[3] <= 0.0) {
                    label.colour[3] = 1.0;
                }
                shows = !labels.table.is_empty();
            }
            // The chosen layers may lie where the sources' own are hidden.
            Content::Fusion(fusion) if fusion.is_scalar() => fusion.follows_sources = false,
            _ => {}
        }
        shows.then_some(object)
    }
}

/// The transfer functions that decide what an object shows.
fn transfers(object: &mut Object) -> Vec<&mut Transfer> {
    fn all<'a>(
        rest: &'a mut Transfer,
        segments: &'a mut [SegmentTransfer],
    ) -> Vec<&'a mut Transfer> {
        segments.iter_mut().map(|segment| &mut segment.transfer).chain([rest]).collect()
    }
    match &mut object.content {
        Content::Volume(source) => all(&mut source.transfer, &mut source.segments),
        Content::Fusion(fusion) => {
            if fusion.is_scalar() {
                return all(&mut fusion.transfer, &mut fusion.segments);
            }
            let sources = fusion.sources.iter_mut().map(|each| &mut each.source);
            sources.flat_map(|source| all(&mut source.transfer, &mut source.segments)).collect()
        }
        _ => Vec::new(),
    }
}

impl Frame {
    /// Every name that a [`Window`] can choose, sorted.
    pub(crate) fn layer_names(&self) -> Vec<String> {
        let mut names = std::collections::BTreeSet::new();
        for mut object in self.objects.iter().cloned() {
            let layers = transfers(&mut object).into_iter().flat_map(|each| &each.layers);
            names.extend(layers.map(|layer| layer.name.clone()));
            if let Content::Labels(labels) = object.content {
                names.extend(labels.table.into_values().map(|label| label.name));
            }
            names.insert(object.name);
        }
        names.into_iter().filter(|name| !name.is_empty()).collect()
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
    pub(crate) fn contains(&self, [x, y]: [f64; 2]) -> bool {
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
