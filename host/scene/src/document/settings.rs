//! A source's keys as they are typed on one line.

use voxfuse_loader::key_value;

use super::text::in_plain_words;

/// The keys that may stand alone after a comma, meaning `true`.
const FLAGS: [&str; 3] = ["suv", "qform", "invert"];
/// The keys whose values are text even where they look like numbers.
const TEXT_KEYS: [&str; 6] = ["series", "region", "raw", "like", "colour_table", "transform"];

impl super::Source {
    /// Sets keys from text such as `series=3,suv=true,tone.params.level=40`.
    ///
    /// A value is read as TOML where it can be, and is text otherwise. Numbers separated by commas
    /// are a list, and a key alone is `true`.
    pub fn set(&mut self, settings: &str) -> Result<(), String> {
        let mut table = toml::Table::try_from(&*self).map_err(|error| error.to_string())?;
        for (keys, text) in key_value::list(settings, &FLAGS) {
            let text = text.unwrap_or("true");
            let value = if TEXT_KEYS.contains(&keys) { text.into() } else { value_of(text) };
            let (parents, last) = keys.rsplit_once('.').unwrap_or(("", keys));
            let mut parent = &mut table;
            for name in parents.split_terminator('.') {
                let child = parent.entry(name).or_insert_with(|| toml::Table::new().into());
                let no_keys = || format!("`{name}` has no keys inside it");
                parent = child.as_table_mut().ok_or_else(no_keys)?;
            }
            parent.insert(last.into(), value);
        }
        let changed: Self =
            table.try_into().map_err(|error: toml::de::Error| in_plain_words(error.message()))?;
        *self = Self { memory: self.memory.take(), ..changed };
        Ok(())
    }
}

fn value_of(text: &str) -> toml::Value {
    let parsed = |text: &str| text.parse::<toml::Value>().ok().filter(|value| !value.is_datetime());
    parsed(text).or_else(|| parsed(&format!("[{text}]"))).unwrap_or_else(|| text.into())
}
