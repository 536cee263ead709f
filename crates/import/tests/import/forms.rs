//! The sample's feed and fare files, saved again as people and programs save them, give the same
//! network and the same frontiers.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use farebox_engine::query::ParetoRow;
use farebox_engine::{Control, Money};
use farebox_import::BuildOptions;

use crate::support::{Built, Files, repository, window};

const PLACES: [&str; 4] = ["westfield_bus", "central_bus", "hospital_blue", "airport_rail"];

#[derive(Debug, PartialEq)]
struct Outcome {
    image_checksum: [u8; 32],
    frontiers: Vec<Vec<ParetoRow>>,
}

static CLEAN: LazyLock<Outcome> = LazyLock::new(|| outcome(|files, path| files.save(path)));

/// The sample, with an accent in a stop's name and in a fare's so that the encoding matters.
fn sample(folder: &str) -> Files {
    let mut files = Files::read(&repository().join("examples/sample").join(folder));
    for bytes in files.0.values_mut() {
        let text = String::from_utf8(bytes.clone()).unwrap();
        *bytes = text.replace("Westfield", "Wéstfield’s").replace("subway", "métro").into_bytes();
    }
    files
}

/// `save` stores files at or beside a path, and says where.
fn outcome(save: impl Fn(Files, &Path) -> PathBuf) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let [feed, fares] = ["gtfs", "fares"].map(|name| save(sample(name), &folder.path().join(name)));
    let options =
        BuildOptions { feeds: vec![feed], fares: Some(fares), strict: true, ..BuildOptions::default() };
    let built = Built::new(&options).unwrap();
    let plan = built.plan(&window("2026-03-04 07:00", 20));
    let frontier =
        |from, to| plan.pareto(built.position(from), built.position(to), &Control::default()).unwrap();
    let frontiers = PLACES.iter().flat_map(|from| PLACES.map(|to| frontier(from, to))).collect();
    Outcome { image_checksum: built.network.checksum(), frontiers }
}

fn same_with_bytes(change: impl Fn(&str) -> Vec<u8>) {
    let resave = |mut files: Files, path: &Path| {
        let before = files.0.clone();
        files.0.values_mut().for_each(|bytes| *bytes = change(std::str::from_utf8(bytes).unwrap()));
        assert!(files.0 != before || path.ends_with("fares"), "the form changes nothing");
        files.save(path)
    };
    assert_eq!(outcome(resave), *CLEAN);
}

fn same_with_text(change: impl Fn(&str) -> String) {
    same_with_bytes(|text| change(text).into_bytes());
}

/// The sample has no quoted fields. The first row is the header.
fn same_with_rows(delimiter: &str, change: impl Fn(&mut Vec<Vec<String>>)) {
    same_with_text(|text| {
        let mut rows = text.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect();
        change(&mut rows);
        rows.iter().map(|row| row.join(delimiter) + "\n").collect()
    });
}

fn same_with_fields(delimiter: &str, change: impl Fn(&str) -> String) {
    same_with_rows(delimiter, |rows| rows[1..].iter_mut().flatten().for_each(|field| *field = change(field)));
}

fn same_zipped(rename: impl Fn(&str) -> Vec<(String, Option<&'static str>)>) {
    let resave = |files: Files, path: &Path| {
        let mut zip = Files::default();
        for (name, bytes) in &files.0 {
            for (name, junk) in rename(name) {
                zip.0.insert(name, junk.map_or_else(|| bytes.clone(), Vec::from));
            }
        }
        std::fs::write(path.with_extension("zip"), zip.zipped()).unwrap();
        path.with_extension("zip")
    };
    assert_eq!(outcome(resave), *CLEAN);
}

fn is_time(field: &str) -> bool {
    field.len() == 8 && field.matches(':').count() == 2
}

#[test]
fn the_clean_files_give_a_frontier_worth_comparing() {
    let westfield_to_central: Vec<Money> = CLEAN.frontiers[1].iter().map(|row| row.fare).collect();
    assert!(westfield_to_central.starts_with(&[150, 350]), "{westfield_to_central:?}");
}

#[test]
fn byte_order_mark() {
    same_with_text(|text| format!("\u{feff}{text}"));
}

#[test]
fn utf_16() {
    for mark in ["\u{feff}", ""] {
        same_with_bytes(|text| {
            mark.encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
        });
        same_with_bytes(|text| {
            mark.encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_be_bytes).collect()
        });
    }
}

#[test]
fn windows_1252() {
    same_with_bytes(|text| encoding_rs::WINDOWS_1252.encode(text).0.into_owned());
}

#[test]
fn line_endings() {
    for ending in ["\r\n", "\r", "\r\r\n"] {
        same_with_text(|text| text.replace('\n', ending));
    }
    same_with_text(|text| text.trim_end().to_owned());
}

#[test]
fn spaces_and_letter_case_in_headers() {
    same_with_rows(",", |rows| {
        rows[0].iter_mut().for_each(|name| *name = format!(" {} ", name.to_uppercase()))
    });
    same_with_rows(",", |rows| rows[0].iter_mut().for_each(|name| *name = name.replace('_', " ")));
}

#[test]
fn spaces_and_quotes_around_fields() {
    same_with_fields(",", |field| format!(" {field}\u{a0}"));
    same_with_fields(", ", |field| format!("\"{field}\""));
}

#[test]
fn short_rows_and_trailing_delimiters() {
    same_with_text(|text| text.lines().map(|line| line.trim_end_matches(',').to_owned() + "\n").collect());
    same_with_text(|text| text.replace('\n', ",,\n"));
}

#[test]
fn empty_rows() {
    same_with_text(|text| format!("\n,,\n{}", text.replace('\n', "\n\n,,,\n  \n")));
}

#[test]
fn a_title_above_the_header() {
    same_with_text(|text| format!("Faremouth Transit, spring 2026\n\n{text}"));
}

#[test]
fn semicolons_or_tabs_with_decimal_commas() {
    for delimiter in [";", "\t"] {
        let is_number = |field: &str| field.parse::<f64>().is_ok();
        same_with_fields(
            delimiter,
            |field| if is_number(field) { field.replace('.', ",") } else { field.into() },
        );
    }
}

#[test]
fn times_without_a_leading_zero_or_without_seconds() {
    same_with_fields(",", |field| field.strip_prefix('0').filter(|_| is_time(field)).unwrap_or(field).into());
    same_with_fields(",", |field| {
        field.strip_suffix(":00").filter(|_| is_time(field)).unwrap_or(field).into()
    });
}

#[test]
fn iso_dates() {
    same_with_fields(",", |field| match field.parse::<u32>() {
        Ok(20_000_000..) => format!("{}-{}-{}", &field[..4], &field[4..6], &field[6..]),
        _ => field.into(),
    });
}

#[test]
fn rows_and_columns_in_any_order() {
    same_with_rows(",", |rows| fastrand::Rng::with_seed(1).shuffle(&mut rows[1..]));
    same_with_rows(",", |rows| rows.iter_mut().for_each(|row| row.reverse()));
}

#[test]
fn unknown_columns() {
    same_with_rows(",", |rows| {
        rows[0].insert(0, "remark".into());
        rows[1..].iter_mut().for_each(|row| row.insert(0, "\"seen, and\napproved\"".into()));
    });
}

#[test]
fn a_zip_with_or_without_a_folder_inside() {
    same_zipped(|name| vec![(name.into(), None)]);
    same_zipped(|name| vec![(format!("export/2026/{name}"), None), ("README.txt".into(), Some("Hello"))]);
}

#[test]
fn macos_entries_and_unknown_files() {
    same_zipped(|name| {
        let junk = [
            format!("__MACOSX/in/._{name}"),
            format!("in/._{name}"),
            "in/depots.txt".into(),
            "in/map.pdf".into(),
        ];
        junk.into_iter()
            .map(|name| (name, Some("\0\u{5}\u{16}\u{7}")))
            .chain([(format!("in/{name}"), None)])
            .collect()
    });
}

#[test]
fn file_names_in_capitals_and_with_the_other_ending() {
    let swap = |name: &str| {
        name.strip_suffix(".txt").map_or(name.replace(".csv", ".txt"), |stem| format!("{stem}.csv"))
    };
    same_zipped(|name| vec![(swap(name).to_uppercase(), None)]);
}
