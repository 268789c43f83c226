//! The results as CSV, with every digit, and an empty cell for what is undefined.

use serde::Serialize;
use serde_json::{Value, json};

use crate::{Results, Row, Subject, escape};

/// A line for each row, and one for each subject that has none.
pub(super) fn rows(results: &Results) -> Vec<u8> {
    let line = |subject: &Subject, row: Option<&Row>| {
        let card = row.and_then(|row| row.scores.as_ref());
        let mut line =
            json!({ "subject": subject.subject, "strategy": row.map(|row| &row.strategy) });
        for key in results.metrics.iter().map(|column| &column.key) {
            line[key] = card.and_then(|card| card.value(key)).into();
        }
        let plugin = row.and_then(|row| row.plugin.as_ref());
        let record = row.and_then(|row| results.plugin_of(&row.strategy));
        let rest = [
            ("seconds", json!(row.and_then(|row| row.seconds))),
            ("error", json!(row.map_or(&subject.error, |row| &row.error))),
            ("scored_on", json!(row.map(|row| row.scored_on))),
            ("voxels", json!(card.map(|card| card.voxels))),
            ("plugin", json!(plugin)),
            ("plugin_version", json!(record.map(|record| &record.version))),
            ("stage", json!(row.map(|row| row.stage))),
            ("params", json!(record.map(|record| &record.params))),
        ];
        rest.into_iter().for_each(|(key, value)| line[key] = value);
        if let Some(line) = line.as_object_mut().filter(|_| subject.subject.is_none()) {
            line.shift_remove("subject");
        }
        line
    };
    let lines = results.subjects.iter().flat_map(|subject| {
        let rows = subject.rows.iter().map(Some).chain(subject.rows.is_empty().then_some(None));
        rows.map(|row| line(subject, row))
    });
    records(&lines.collect::<Vec<_>>(), results)
}

/// A line for each record and a column for each field, then the variant and the version.
pub(super) fn records(records: &[impl Serialize], results: &Results) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (number, record) in records.iter().enumerate() {
        let Value::Object(mut fields) = json!(record) else { continue };
        fields.extend([
            ("variant".into(), json!(results.variant)),
            ("voxfuse".into(), json!(results.voxfuse)),
        ]);
        let cell = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => escape::spreadsheet(text),
            other => escape::one_line(&other.to_string()),
        };
        let headings = (number == 0)
            .then(|| fields.keys().map(|key| escape::spreadsheet(key)).collect::<Vec<_>>());
        for line in headings.into_iter().chain([fields.values().map(cell).collect()]) {
            // Memory takes every write, and all the lines are as long.
            let _ = writer.write_record(line);
        }
    }
    writer.into_inner().unwrap_or_default()
}
