//! The results that a release wrote, read through today's library.

use serde_json::Value;
use voxfuse_compare::Subject;

const RESULTS: [&str; 3] = [
    include_str!("../releases/0.1.0/stored/report/results.json"),
    include_str!("../releases/0.1.0/stored/report-own-range/results.json"),
    include_str!("../releases/0.1.0/stored/study/results.json"),
];

/// Asserts that `found` holds all of `stored`. It may have gained keys, and lost inputs' paths.
fn assert_holds(found: &Value, stored: &Value, place: &str) {
    match stored {
        Value::Object(entries) => {
            for (key, entry) in entries.iter().filter(|(key, _)| *key != "path") {
                assert_holds(&found[key], entry, &format!("{place}.{key}"));
            }
        }
        Value::Array(entries) => {
            assert_eq!(found.as_array().map(Vec::len), Some(entries.len()), "{place}");
            for (index, entry) in entries.iter().enumerate() {
                assert_holds(&found[index], entry, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(found, stored, "{place}"),
    }
}

#[test]
fn stored_results_open_whole_with_their_numbers() {
    for text in RESULTS {
        let results: Value = serde_json::from_str(text).unwrap();
        let stored = &results["subjects"];
        let subjects: Vec<Subject> = serde_json::from_value(stored.clone()).unwrap();
        assert!(subjects[0].rows[0].scores.is_some());
        assert_holds(&serde_json::to_value(&subjects).unwrap(), stored, "subjects");
    }
}
