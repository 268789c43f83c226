//! Choosing the structures of a label volume, and giving each a name and a colour.

use std::collections::BTreeSet;

use rayon::prelude::*;
use voxfuse_plugin::host::did_you_mean;
use voxfuse_volume::{Label, LabelTable, Volume};

use crate::document::LabelChoice;

impl std::str::FromStr for LabelChoice {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(text.trim().parse().map_or_else(|_| Self::Pattern(text.trim().into()), Self::Id))
    }
}

/// The structures that a volume holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Structures {
    /// Each id in the volume but 0, opaque, with its name and colour.
    pub table: LabelTable,
    /// The ids that the given table lacks. They have generated names and colours.
    pub unlisted: Vec<u32>,
}

impl Structures {
    /// Finds the ids in `volume`, and looks them up in `table`, or else in the volume's own.
    ///
    /// The error says why the volume holds no labels.
    pub fn of(volume: &Volume, table: Option<&LabelTable>) -> Result<Self, String> {
        let known = table.or(volume.meta().labels.as_deref());
        let mut found = Self { table: LabelTable::new(), unlisted: Vec::new() };
        for id in ids_in(volume)? {
            let listed = known.and_then(|table| table.get(&id)).cloned();
            if listed.is_none() && known.is_some() {
                found.unlisted.push(id);
            }
            let mut label = listed.unwrap_or_else(|| Label {
                name: format!("label {id}"),
                colour: voxfuse_volume::label_colour(id),
            });
            label.colour[3] = 1.0;
            found.table.insert(id, label);
        }
        Ok(found)
    }

    /// The structures that `choices` name; all of them if there are no choices.
    ///
    /// A choice that names none is an error, which says what there is.
    pub fn choose(&self, choices: &[LabelChoice]) -> Result<LabelTable, String> {
        let mut chosen = if choices.is_empty() { self.table.clone() } else { LabelTable::new() };
        for choice in choices {
            let is_chosen = |id: u32, label: &Label| match choice {
                LabelChoice::Id(wanted) => id == *wanted,
                LabelChoice::Pattern(pattern) => matches(pattern, &label.name),
            };
            let mut found =
                self.table.iter().filter(|(id, label)| is_chosen(**id, label)).peekable();
            if found.peek().is_none() {
                return Err(self.no_such(choice));
            }
            chosen.extend(found.map(|(id, label)| (*id, label.clone())));
        }
        Ok(chosen)
    }

    fn no_such(&self, choice: &LabelChoice) -> String {
        const SHOWN: usize = 12;
        let names = self.table.values().map(|label| label.name.as_str());
        let what = match choice {
            LabelChoice::Id(id) => format!("no voxel has the label {id}."),
            LabelChoice::Pattern(name) => format!(
                "no structure in the volume is called `{name}`.{}",
                did_you_mean(name, names)
            ),
        };
        let some: Vec<_> = self
            .table
            .iter()
            .take(SHOWN)
            .map(|(id, label)| format!("{} ({id})", label.name))
            .collect();
        let more = self.table.len().saturating_sub(SHOWN);
        let more = if more > 0 { format!(" and {more} more") } else { String::new() };
        format!("{what} It has {}{more}; names come from a label table.", some.join(", "))
    }
}

fn ids_in(volume: &Volume) -> Result<BTreeSet<u32>, String> {
    let labels = volume.to_labels().map_err(|error| error.to_string())?;
    let [nx, ny, nz] = labels.shape();
    let ids_in_slice = |values: &mut Vec<f64>, k: usize| {
        labels.read_f64(k * nx * ny, values);
        let runs = values.chunk_by(|a, b| a == b).map(|run| run[0]);
        runs.filter(|id| *id > 0.0).map(|id| id as u32).collect::<BTreeSet<u32>>()
    };
    let slices = (0..nz).into_par_iter().map_init(|| vec![0.0; nx * ny], ids_in_slice);
    let ids = slices.reduce(BTreeSet::new, |all, ids| &all | &ids);
    if ids.is_empty() {
        return Err(
            "every voxel is 0, so it has no structures; check that it is the right file".into()
        );
    }
    Ok(ids)
}

/// Whether `name` fits `pattern` in any letter case; `*` stands for any text and `?` for any character.
pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    let name: Vec<char> = name.to_lowercase().chars().collect();
    // fits[n]: the pattern so far matches the first n characters.
    let mut fits = vec![false; name.len() + 1];
    fits[0] = true;
    for wanted in pattern.to_lowercase().chars() {
        if wanted == '*' {
            (1..fits.len()).for_each(|n| fits[n] |= fits[n - 1]);
        } else {
            (1..fits.len())
                .rev()
                .for_each(|n| fits[n] = fits[n - 1] && (wanted == '?' || wanted == name[n - 1]));
            fits[0] = false;
        }
    }
    fits[name.len()]
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    fn row(values: Vec<f32>) -> Volume {
        Volume::new(Grid::with_spacing([values.len(), 1, 1], [1.0; 3]).unwrap(), values).unwrap()
    }

    #[test]
    fn patterns_match_whole_names_in_any_case() {
        assert!(
            matches("*-hippocampus", "Left-Hippocampus")
                && matches("l?ft*", "Left")
                && matches("*", "")
        );
        assert!(
            !matches("hippocampus", "Left-Hippocampus")
                && !matches("left?", "Left")
                && !matches("*a*b", "ba")
        );
    }

    #[test]
    fn structures_are_chosen_by_id_and_name_and_unlisted_ones_are_reported() {
        let label = |name: &str| Label { name: name.into(), colour: [1.0, 0.0, 0.0, 0.0] };
        let table = LabelTable::from([
            (4, label("Left-Ventricle")),
            (43, label("Right-Ventricle")),
            (9, label("Absent")),
        ]);
        let found =
            Structures::of(&row(vec![0.0, 4.0, 43.0, 7.0, f32::NAN]), Some(&table)).unwrap();
        assert_eq!(found.unlisted, [7]);
        let ids = |choice: &str| {
            found.choose(&[choice.parse().unwrap()]).map(|t| t.into_keys().collect::<Vec<_>>())
        };
        assert_eq!((ids("*ventricle"), ids("7")), (Ok(vec![4, 43]), Ok(vec![7])));
        assert!(ids("Left-Ventricel").unwrap_err().contains("Did you mean `Left-Ventricle`"));
        assert!(ids("9").unwrap_err().contains("no voxel has the label 9"));
    }

    #[test]
    fn fractions_and_negative_numbers_are_no_labels() {
        for value in [1.5, -2.0] {
            assert!(
                Structures::of(&row(vec![1.0, value]), None)
                    .unwrap_err()
                    .contains(&value.to_string())
            );
        }
    }
}
