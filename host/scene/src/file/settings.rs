//! A source's keys as they are typed after `--input`.

use super::text::in_plain_words;

impl super::Source {
    /// Sets keys from text such as `series=3,suv=true,tone.params.level=40`, as `--input` does.
    ///
    /// A value is read as TOML where it can be, and is text otherwise. Numbers separated by commas
    /// are a list, and a key alone is `true`.
    pub fn set(&mut self, settings: &str) -> Result<(), String> {
        let mut table = toml::Table::try_from(&*self).map_err(|error| error.to_string())?;
        for (keys, text) in split_settings(settings) {
            let parsed = |text: &str| text.parse::<toml::Value>().ok().filter(|v| !v.is_datetime());
            let is_text =
                ["series", "region", "raw", "like", "colour_table", "transform"].contains(&keys);
            let value = (!is_text)
                .then(|| parsed(&text).or_else(|| parsed(&format!("[{text}]"))))
                .flatten();
            let (parents, last) = keys.rsplit_once('.').unwrap_or(("", keys));
            let mut parent = &mut table;
            for name in parents.split_terminator('.') {
                let child = parent.entry(name).or_insert_with(|| toml::Table::new().into());
                parent = child
                    .as_table_mut()
                    .ok_or_else(|| format!("`{name}` has no keys inside it"))?;
            }
            parent.insert(last.into(), value.unwrap_or(text.into()));
        }
        let changed: Self =
            table.try_into().map_err(|error: toml::de::Error| in_plain_words(error.message()))?;
        *self = Self { memory: self.memory.take(), ..changed };
        Ok(())
    }
}

/// Splits at each comma that is outside brackets and is followed by a key.
fn split_settings(settings: &str) -> Vec<(&str, String)> {
    let mut pairs: Vec<(&str, String)> = Vec::new();
    for piece in settings.split(',') {
        let is_open =
            |text: &str| text.matches(['[', '{']).count() > text.matches([']', '}']).count();
        let starts_key = piece.contains('=') || ["suv", "qform"].contains(&piece.trim());
        match (pairs.last_mut(), piece.split_once('=')) {
            (Some((_, value)), _) if is_open(value) || !starts_key => {
                *value = format!("{value},{piece}")
            }
            (_, Some((key, value))) => pairs.push((key.trim(), value.trim().to_owned())),
            (_, None) => pairs.push((piece.trim(), "true".into())),
        }
    }
    pairs
}
