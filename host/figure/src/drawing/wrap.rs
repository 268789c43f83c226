//! Breaking a name into lines. Nothing is ever cut off: names of methods often differ only at the end.

use super::font::Font;

/// A line may end after these. Names of strategies look like `pca:window=5,rule=max-abs`.
const BREAK_AFTER: [char; 8] = [' ', '-', '_', ',', ':', ';', '/', '+'];

impl Font {
    /// `text` in lines of at most `width`. A word that is wider is broken between its letters.
    pub fn wrap(self, text: &str, width: f32) -> Vec<String> {
        let fits = |line: &str, more: &str| self.width(line) + self.width(more.trim_end()) <= width;
        let mut lines = Vec::new();
        let mut line = String::new();
        for word in text.split_inclusive(BREAK_AFTER) {
            let is_too_wide = !fits("", word);
            for piece in word.split_inclusive(|_| is_too_wide) {
                if !line.is_empty() && !fits(&line, piece) {
                    lines.push(std::mem::take(&mut line));
                }
                line.push_str(piece);
            }
        }
        lines.push(line);
        let trimmed = lines.iter().map(|line| line.trim().to_owned());
        trimmed.filter(|line| !line.is_empty()).collect()
    }

    /// The width of the widest part of `text` that [`Font::wrap`] would rather not break.
    pub fn widest_word(self, text: &str) -> f32 {
        text.split_inclusive(BREAK_AFTER)
            .map(|word| self.width(word.trim_end()))
            .fold(0.0, f32::max)
    }
}

#[cfg(test)]
mod tests {
    use super::super::font::Weight;
    use super::*;

    #[test]
    fn every_line_fits_and_no_character_is_lost() {
        let font = Font { size: 7.0, weight: Weight::Regular };
        let alphabet: Vec<char> = "abmW -_:=,0.5µ中".chars().collect();
        let mut random = fastrand::Rng::with_seed(17);
        for _ in 0..200 {
            let length = random.usize(0..60);
            let text: String = (0..length).filter_map(|_| random.choice(&alphabet)).collect();
            let width = 8.0 + 80.0 * random.f32();
            let lines = font.wrap(&text, width);
            assert!(lines.iter().all(|line| font.width(line) <= width + 1e-3), "{lines:?}");
            assert_eq!(lines.concat().replace(' ', ""), text.replace(' ', ""));
        }
    }
}
