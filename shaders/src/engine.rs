//! The ray caster's WGSL and its assembly. This is for voxfuse's own crates, and may change.
//!
//! A shader is put together from parts, so that it holds only the code that its frame needs. Each
//! part is WGSL whose names gain a prefix, so a part can be used once for each volume. Five kinds
//! of line choose its text:
//!
//! - `#if FLAG !OTHER`, whose words must all hold, with an optional `#else`, until `#end`;
//! - `#for LIST` until `#end`, which repeats with `$` standing for each item;
//! - `#bind RESOURCE declaration`, which gives the declaration the next binding;
//! - `#texture RESOURCE name 2d|3d format`, which binds a texture and declares `name(texel)` to
//!   load from it.

use std::fmt::Write;

pub use crate::aliases::inline_aliases;
use crate::{PluginFunction, tokens};

macro_rules! parts {
    ($($name:ident $file:literal,)*) => {
        $(#[doc = concat!("`", $file, "`")]
        pub const $name: &str = include_str!(concat!("../wgsl/", $file));)*
    };
}

parts! {
    VIEW "view.wgsl",
    SCENE "scene.wgsl",
    REGION "region.wgsl",
    FIELD "field.wgsl",
    SEARCH "search.wgsl",
    STENCIL "stencil.wgsl",
    RELIEF "relief.wgsl",
    SCALAR "scalar.wgsl",
    COLOUR "colour.wgsl",
    LABELS "labels.wgsl",
    TABLES "tables.wgsl",
    VOLUME "volume.wgsl",
    FUSION "fusion.wgsl",
    MATTER "matter.wgsl",
    SURFACE "surface.wgsl",
    LAYER "layer.wgsl",
    CANARY "canary.wgsl",
    RAY "ray.wgsl",
    GEOMETRY "geometry.wgsl",
    RESOLVE "resolve.wgsl",
    PATH_COMMON "paths/common.wgsl",
    PATH_FIELD "paths/field.wgsl",
    PATH_MATTER "paths/matter.wgsl",
    PATH_SURVEY "paths/survey.wgsl",
    PATH_RANDOM "paths/random.wgsl",
    PATH_LIGHT "paths/light.wgsl",
    PATH_EYE "paths/eye.wgsl",
}

/// What a uniform must hold for `was_cut_short` in [`CANARY`].
pub const CANARY_TURNS: u32 = 2;

macro_rules! resources {
    ($($name:ident)*) => {
        /// What a binding holds.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[allow(missing_docs)]
        pub enum Resource { $($name),* }

        impl Resource {
            fn named(name: &str) -> Option<Self> {
                match name { $(stringify!($name) => Some(Self::$name),)* _ => None }
            }
        }
    };
}

resources! {
    MediumDepths MediumColours
    View Scene Sampler EarlierColour EarlierDepth Coverage Layer Voxels Relief SkipMap Colours Integrals Faces Tones
    Params Prepared Receipts DenseMap ListedPixels
}

/// The choices for one use of some parts. Flags and numbers are also WGSL constants.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    flags: Vec<(&'static str, bool)>,
    numbers: Vec<(&'static str, String)>,
    lists: Vec<(&'static str, Vec<String>)>,
}

impl Choices {
    /// Sets a flag. One that is never set is false for `#if`.
    #[must_use]
    pub fn flag(mut self, name: &'static str, value: bool) -> Self {
        self.flags.push((name, value));
        self
    }

    /// Declares a number, which is a float in WGSL if it is one in Rust.
    #[must_use]
    pub fn number(mut self, name: &'static str, value: impl std::fmt::Debug) -> Self {
        self.numbers.push((name, format!("{value:?}")));
        self
    }

    /// Sets a list. One that is never set is empty.
    #[must_use]
    pub fn list(
        mut self,
        name: &'static str,
        items: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        self.lists.push((name, items.into_iter().map(|item| item.to_string()).collect()));
        self
    }

    /// Whether all of its words hold.
    fn holds(&self, condition: &str) -> bool {
        let is_set = |word: &str| self.flags.contains(&(word.trim_start_matches('!'), true));
        condition.split(' ').all(|word| is_set(word) != word.starts_with('!'))
    }

    fn items(&self, name: &str) -> &[String] {
        self.lists.iter().find(|list| list.0 == name).map_or(&[], |list| &list.1)
    }
}

/// A shader's text, and what each binding of group 0 holds for which owner.
#[derive(Clone, Debug, Default)]
pub struct Assembly {
    /// The WGSL.
    pub text: String,
    /// In the order of their binding numbers.
    pub bindings: Vec<(Resource, usize)>,
    /// How many more textures may be bound as storage. Lavapipe loads from those inline, and from
    /// others through a call that is three times as long.
    pub storage_left: u32,
    /// The numbers of the bindings that are storage textures.
    pub storage: Vec<u32>,
}

impl Assembly {
    /// Adds `parts` with their names under `prefix`, and their bindings under `owner`.
    pub fn add(&mut self, prefix: &str, owner: usize, parts: &[&str], choices: &Choices) {
        let mut text = String::new();
        let flags = choices.flags.iter().map(|(name, value)| (*name, value.to_string()));
        for (name, value) in flags.chain(choices.numbers.iter().cloned()) {
            let _ = writeln!(text, "const {name} = {value};");
        }
        for part in parts {
            self.expand(part, owner, choices, &mut text);
        }
        self.text += &tokens::prefix_declarations(&text, prefix);
    }

    /// Adds a plugin's function.
    pub fn add_plugin(&mut self, prefix: &str, owner: usize, function: &PluginFunction) {
        self.text += &function.wgsl(prefix, 0, self.bindings.len() as u32);
        self.bindings.push((Resource::Params, owner));
        if function.storage_bytes().is_some() {
            self.bindings.push((Resource::Prepared, owner));
        }
    }

    fn bind(&mut self, resource: &str, owner: usize, declaration: &str) -> String {
        let text = format!("@group(0) @binding({}) {declaration}\n", self.bindings.len());
        self.bindings.extend(Resource::named(resource).map(|resource| (resource, owner)));
        text
    }

    fn texture(&mut self, line: &str, owner: usize) -> String {
        let mut words = line.split(' ');
        let [resource, name, shape, format] = [(); 4].map(|()| words.next().unwrap_or_default());
        let channel = if format.ends_with("uint") { "u32" } else { "f32" };
        let (kind, level) = if self.storage_left > 0 {
            self.storage_left -= 1;
            self.storage.push(self.bindings.len() as u32);
            (format!("texture_storage_{shape}<{format}, read>"), "")
        } else {
            (format!("texture_{shape}<{channel}>"), ", 0")
        };
        let axes = shape.trim_end_matches('d');
        self.bind(resource, owner, &format!("var {name}_texels: {kind};"))
            + &format!(
                "fn {name}(at: vec{axes}i) -> vec4<{channel}> {{ \
                 return textureLoad({name}_texels, at{level}); }}\n"
            )
    }

    fn expand(&mut self, part: &str, owner: usize, choices: &Choices, text: &mut String) {
        let mut conditions: Vec<bool> = Vec::new();
        let mut lines = part.lines();
        while let Some(line) = lines.next() {
            let wanted = conditions.iter().all(|&holds| holds);
            match line.split_once(' ').unwrap_or((line, "")) {
                ("#if", condition) => conditions.push(choices.holds(condition)),
                ("#else", _) => conditions.last_mut().into_iter().for_each(|last| *last ^= true),
                ("#end", _) => drop(conditions.pop()),
                ("#for", list) => {
                    let body: Vec<_> = lines.by_ref().take_while(|&line| line != "#end").collect();
                    for item in choices.items(list).iter().filter(|_| wanted) {
                        let _ = writeln!(text, "{}", body.join("\n").replace('$', item));
                    }
                }
                _ if !wanted => {}
                ("#bind", rest) => {
                    let (resource, declaration) = rest.split_once(' ').unwrap_or_default();
                    *text += &self.bind(resource, owner, declaration);
                }
                ("#texture", rest) => *text += &self.texture(rest, owner),
                _ => drop(writeln!(text, "{line}")),
            }
        }
    }
}
