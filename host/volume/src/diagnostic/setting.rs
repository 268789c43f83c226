//! How a message names an option without knowing the front end.
//!
//! Released errors hold plain strings, so the name travels in the text, in words that read well
//! as they are: "the option `series`", "the option `interp = nearest`".

use std::fmt;

const OPENING: &str = "the option `";
const CLOSING: char = '`';
const EQUALS: &str = " = ";

/// An option that a message names: a flag on the command line, an argument in Python, a control in
/// the viewer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    name: String,
    value: Option<String>,
}

impl Setting {
    /// The option of this name, in lower case with hyphens.
    pub fn new(name: &str) -> Self {
        Self { name: name.to_owned(), value: None }
    }

    /// The option with a value, or a pattern of one such as `X,Y,Z`.
    #[must_use]
    pub fn set_to(self, value: impl fmt::Display) -> Self {
        Self { value: Some(value.to_string()), ..self }
    }

    /// Its name, in lower case with hyphens.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value that the message suggests.
    pub fn value(&self) -> Option<&str> {
        self.value.as_deref()
    }

    /// `text`, with each option that it names in the words that `word` gives.
    pub fn reword(text: &str, word: impl Fn(&Self) -> String) -> String {
        let mut reworded = String::with_capacity(text.len());
        let mut rest = text;
        while let Some((before, after)) = rest.split_once(OPENING) {
            reworded.push_str(before);
            rest = after;
            let named = after.split_once(CLOSING);
            match named.and_then(|(inside, beyond)| Some((Self::parse(inside)?, beyond))) {
                Some((setting, beyond)) => {
                    reworded.push_str(&word(&setting));
                    rest = beyond;
                }
                None => reworded.push_str(OPENING),
            }
        }
        reworded + rest
    }

    fn parse(text: &str) -> Option<Self> {
        let setting = match text.split_once(EQUALS) {
            Some((name, value)) => Self::new(name).set_to(value),
            None => Self::new(text),
        };
        let fits = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
        let is_name = !setting.name.is_empty() && setting.name.chars().all(fits);
        is_name.then_some(setting)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Some(value) => write!(f, "{OPENING}{}{EQUALS}{value}{CLOSING}", self.name),
            None => write!(f, "{OPENING}{}{CLOSING}", self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Setting;

    fn as_flags(text: &str) -> String {
        Setting::reword(text, |setting| match setting.value() {
            Some(value) => format!("--{} {value}", setting.name()),
            None => format!("--{}", setting.name()),
        })
    }

    #[test]
    fn each_front_end_has_its_own_words() {
        let scale = Setting::new("fused-scale");
        let nearest = Setting::new("interp").set_to("nearest");
        let text = format!("give {scale}, or {nearest}");
        assert_eq!(text, "give the option `fused-scale`, or the option `interp = nearest`");
        assert_eq!(as_flags(&text), "give --fused-scale, or --interp nearest");
    }

    #[test]
    fn other_text_stays() {
        for text in ["the option `A b`", "the option `", "the option ``", "`frame` in 肝"] {
            assert_eq!(as_flags(text), text);
        }
    }
}
