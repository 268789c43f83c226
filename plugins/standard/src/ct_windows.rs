//! The customary windows of CT.

/// A range of Hounsfield units that shows one kind of tissue well.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CtWindow {
    /// What users type.
    pub name: &'static str,
    /// How many units it spans.
    pub width: f32,
    /// Its middle.
    pub level: f32,
}

pub(crate) const BRAIN: CtWindow = CtWindow { name: "brain", width: 80.0, level: 40.0 };
pub(crate) const SOFT_TISSUE: CtWindow =
    CtWindow { name: "soft-tissue", width: 400.0, level: 40.0 };
pub(crate) const LIVER: CtWindow = CtWindow { name: "liver", width: 150.0, level: 60.0 };
pub(crate) const LUNG: CtWindow = CtWindow { name: "lung", width: 1500.0, level: -600.0 };
pub(crate) const BONE: CtWindow = CtWindow { name: "bone", width: 1800.0, level: 400.0 };

/// Every window.
pub fn all() -> &'static [CtWindow] {
    &[BRAIN, SOFT_TISSUE, LIVER, LUNG, BONE]
}

/// The window of this name.
pub fn find(name: &str) -> Option<CtWindow> {
    all().iter().copied().find(|window| window.name == name)
}

impl CtWindow {
    /// The values that are black and white.
    pub fn ends(&self) -> [f32; 2] {
        [self.level - self.width / 2.0, self.level + self.width / 2.0]
    }
}
