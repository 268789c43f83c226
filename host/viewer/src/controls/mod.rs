//! Controls that both panels and views have, made from the scene and from plugins' declarations.

pub mod choices;
pub mod form;
