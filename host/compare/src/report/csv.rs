//! The results as flat records and as CSV, with every digit, and an empty cell for what is undefined.
//!
//! Scripts read `results.csv`, `summary.csv` and `tests.csv`, so those keep their rows and columns.
//! Reference rows, intervals and marks are in `references.csv` and `table.csv`.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::table::main_tables;
use crate::escape;
use crate::results::{Results, Row, Subject};

type Record = Map<String, Value>;

impl Results {
    /// The lines of `results.csv`: one for each row, and one for each subject that has none.
    pub fn records(&self) -> Vec<Map<String, Value>> {
        let mut records = Vec::new();
        for subject in &self.subjects {
            if subject.rows.is_empty() {
                records.push(self.record(subject, None));
            }
            records.extend(subject.rows.iter().map(|row| self.record(subject, Some(row))));
        }
        records
    }

    /// The lines of `references.csv`: the reference rows, with the same keys as [`Results::records`].
    pub fn reference_records(&self) -> Vec<Map<String, Value>> {
        let mut records = Vec::new();
        for subject in &self.subjects {
            records.extend(subject.references.iter().map(|row| self.record(subject, Some(row))));
        }
        records
    }

    /// The lines of `table.csv`: one for each cell of the printed tables, with its interval and marks.
    pub fn table_records(&self) -> Vec<Map<String, Value>> {
        let mut records = Vec::new();
        for table in main_tables(self) {
            for row in &table.rows {
                for (column, cell) in table.columns.iter().zip(row.cells()) {
                    records.push(self.signed(json!({
                        "scored_on": table.basis,
                        "strategy": row.name,
                        "role": row.role,
                        "metric": column.key,
                        "n": cell.count,
                        "value": cell.value,
                        "sd": cell.spread,
                        "ci_low": cell.interval.map(|[low, _]| low),
                        "ci_high": cell.interval.map(|[_, high]| high),
                        "rank": cell.rank,
                        "p_against_ours": cell.p_against_ours,
                        "verdict": cell.verdict,
                        "unbeaten": row.is_reference().then_some(cell.is_unbeaten),
                    })));
                }
            }
        }
        records
    }

    pub(super) fn summary_records(&self) -> Vec<Record> {
        let mut records: Vec<Record> = self.summary.iter().map(|one| self.signed(one)).collect();
        for record in &mut records {
            record.shift_remove("ci_low");
            record.shift_remove("ci_high");
        }
        records
    }

    pub(super) fn test_records(&self) -> Vec<Record> {
        self.tests.iter().map(|pair| self.signed(pair)).collect()
    }

    fn record(&self, subject: &Subject, row: Option<&Row>) -> Record {
        let mut record = json!({});
        if let Some(name) = &subject.subject {
            record["subject"] = json!(name);
        }
        record["strategy"] = json!(row.map(|row| &row.strategy));
        for column in &self.metrics {
            record[&column.key] = json!(row.and_then(|row| row.value(&column.key)));
        }
        let plugin =
            row.filter(|row| row.plugin.is_some()).and_then(|row| self.plugin_of(&row.strategy));
        record["seconds"] = json!(row.and_then(|row| row.seconds));
        record["error"] = json!(row.map_or(&subject.error, |row| &row.error));
        record["scored_on"] = json!(row.map(|row| row.scored_on));
        record["voxels"] = json!(row.and_then(|row| Some(row.scores.as_ref()?.voxels)));
        record["plugin"] = json!(row.and_then(|row| row.plugin.as_ref()));
        record["plugin_version"] = json!(plugin.map(|plugin| &plugin.version));
        record["stage"] = json!(row.map(|row| row.stage));
        record["params"] = json!(plugin.map(|plugin| &plugin.params));
        self.signed(record)
    }

    /// The fields of `record`, then the variant and the version.
    fn signed(&self, record: impl Serialize) -> Record {
        let Value::Object(mut fields) = json!(record) else { return Record::new() };
        fields.insert("variant".into(), json!(self.variant));
        fields.insert("voxfuse".into(), json!(self.voxfuse));
        fields
    }
}

/// A file with a line for each record, which all have the same keys; none if there is no record.
pub fn encode(records: &[Record]) -> Option<Vec<u8>> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => escape::spreadsheet(text),
        other => escape::one_line(&other.to_string()),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(records.first()?.keys().map(|key| escape::spreadsheet(key))).ok()?;
    for record in records {
        writer.write_record(record.values().map(cell)).ok()?;
    }
    writer.into_inner().ok()
}
