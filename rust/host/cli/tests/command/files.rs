// SPDX-License-Identifier: GPL-2.0

//! Result files as they come back from editors, other systems and crashes.

use super::*;

fn as_csv(bytes: impl AsRef<[u8]>) -> Ended {
    let folder = Folder::new();
    folder.write("results.json", bytes);
    folder.finelock("report --csv -")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn format_1_is_read_value_for_value() {
    let table = as_csv(SAMPLE).exits(0).out;
    let mut table = csv::Reader::from_reader(table.as_bytes());
    let rows: Vec<std::collections::HashMap<String, String>> =
        table.deserialize().map(Result::unwrap).collect();
    let sample: Value = serde_json::from_str(SAMPLE).unwrap();
    assert_eq!(rows.len(), 4);
    for (row, result) in rows.iter().zip(sample["results"].as_array().unwrap()) {
        for key in ["entries_per_s", "latency_p99_ns", "threads", "expected"] {
            assert_eq!(row[key], result[key].to_string());
        }
        assert_eq!(row["algo"], result["algo"]);
        assert_eq!(
            [&row["label"], &row["runner"], &row["platform"]],
            ["première", "kernel threads", "emulated"]
        );
    }
}

#[test]
fn a_trip_through_windows_changes_nothing() {
    let clean = as_csv(SAMPLE).exits(0).out;
    let crlf = SAMPLE.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let mut forms = vec![
        crlf.clone().into(),
        marked.clone().into(),
        format!("{crlf}\x1a").into(),
    ];
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        forms.push(utf16(&marked, order));
    }
    for form in forms {
        let ended = as_csv(form).exits(0);
        assert_eq!((ended.out, ended.err), (clean.clone(), String::new()));
    }
    let latin1: Vec<_> = SAMPLE.chars().map(|c| c as u8).collect();
    as_csv(latin1).exits(0).says("neither UTF-8 nor UTF-16");
}

#[test]
fn a_trip_through_another_json_library_changes_nothing() {
    fn with_points(value: &mut Value) {
        match value {
            Value::Number(number) => *value = json!(number.as_f64()),
            Value::Array(items) => items.iter_mut().for_each(with_points),
            Value::Object(members) => members.values_mut().for_each(with_points),
            _ => {}
        }
    }
    let mut sorted = serde_json::from_str(SAMPLE).unwrap();
    with_points(&mut sorted);
    assert_eq!(
        as_csv(format!("{sorted:#}")).exits(0).out,
        as_csv(SAMPLE).out
    );
}

#[test]
fn saved_results_open_alone_joined_or_listed() {
    let one = format!("{:#}\n", result("tree", 1234, json!({})));
    let joined = format!("\u{feff}{one}\u{feff}{one}{SAMPLE}");
    for (text, rows) in [(&one, 1), (&format!("[{one},{one}]"), 2), (&joined, 6)] {
        assert_eq!(
            as_csv(text).exits(0).prints(",1234,").out.lines().count(),
            rows + 1
        );
    }
}

#[test]
fn a_cut_file_gives_its_whole_results_and_a_warning() {
    let cut = &SAMPLE[..SAMPLE.rfind("\"per_cpu\"").unwrap()];
    let mut odd_utf16 = utf16(&format!("\u{feff}{cut}"), u16::to_le_bytes);
    odd_utf16.pop();
    for bytes in [cut.into(), format!("{cut}\0\0\0").into(), odd_utf16] {
        let ended = as_csv(bytes)
            .exits(0)
            .says("cut off; using its 3 whole results");
        assert_eq!(ended.prints("première").out.lines().count(), 4);
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_the_cause() {
    let with = |changes| result("tree", 1, changes).to_string();
    for (text, cause) in [
        (
            &*SAMPLE.replacen("\"format\": 1", "\"format\": 2", 1),
            "format 2 is newer",
        ),
        (
            r#"{"results": "of another shape", "format": 3}"#,
            "format 3 is newer",
        ),
        (&with(json!({"format": 2})), "upgrade finelock"),
        (
            &with(json!({"entries_per_s": "fast"})),
            "\"entries_per_s\" is \"fast\"",
        ),
        (&with(json!({"fairness": -1})), "\"fairness\" is -1"),
        (r#"{"name": "some other file"}"#, "no \"algo\""),
        ("algo: nested\nverdict: pass\n", "result.json"),
        (&"[".repeat(10_000), "recursion limit"),
        ("", "no result"),
    ] {
        as_csv(text).exits(3).says("results.json: ").says(cause);
    }
}
