//! The table reader, on forms too odd for the sample to be saved in.

use farebox_engine::{ErrorKind, Result};
use farebox_import::table::Source;

use crate::support::Files;

/// Each row of a table with columns `a` and `b`, as `line: a|b`.
fn rows(bytes: impl AsRef<[u8]>) -> Result<Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    let files = Files([("t.csv".to_owned(), bytes.as_ref().to_vec())].into());
    let mut table = Source::open(&files.save(&folder.path().join("in")))?.require("t", &["a", "b"])?;
    let [a, b] = table.columns(["a", "b"]);
    let mut rows = Vec::new();
    while let Some(row) = table.next_row()? {
        rows.push(format!("{}: {}|{}", row.line(), row.text(a), row.text(b)));
    }
    Ok(rows)
}

fn open_zip(bytes: &[u8]) -> Result<Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in.zip");
    std::fs::write(&path, bytes).unwrap();
    let mut table = Source::open(&path)?.require("t", &["a"])?;
    let (a, mut values) = (table.column("a"), Vec::new());
    while let Some(row) = table.next_row()? {
        values.push(row.text(a).to_owned());
    }
    Ok(values)
}

#[test]
fn lines_are_counted_whatever_ends_them() {
    for ending in ["\n", "\r\n", "\r"] {
        assert_eq!(rows(["Title", "a,b", "", "1,2", ",", "3"].join(ending)).unwrap(), ["4: 1|2", "6: 3|"]);
    }
}

#[test]
fn a_line_ending_split_between_two_reads_counts_once() {
    for padding in 0..5 {
        let text = format!("a,b{}\r\n{}", " ".repeat(padding), "1,2\r\n".repeat(60_000));
        assert_eq!(rows(text).unwrap().last().unwrap(), "60001: 1|2");
    }
}

#[test]
fn quotes_hold_delimiters_quotes_and_line_breaks() {
    let text = "a,b\n\"1,5\", \"say \"\"hi\"\"\"\n\"two\nlines\",\"and\nmore\"\nlast,\"\"\n";
    assert_eq!(rows(text).unwrap(), ["2: 1,5|say \"hi\"", "3: two\nlines|and\nmore", "6: last|"]);
}

#[test]
fn an_unclosed_quote_swallows_no_other_row() {
    let text = "a,b\n\"Main St,1\nOak St,2\n\"Elm St\",3\n12\" Pipe,4\n";
    assert_eq!(rows(text).unwrap(), ["2: \"Main St|1", "3: Oak St|2", "4: Elm St|3", "5: 12\" Pipe|4"]);
}

#[test]
fn utf8_and_windows_1252_may_share_a_file() {
    assert_eq!(rows(b"a,b\nS\xc3\xa3o,1\nS\xe3o,\xc3\xa9\x00\n\x1a").unwrap(), ["2: São|1", "3: São|é"]);
}

#[test]
fn files_joined_end_to_end_lose_only_their_second_header() {
    assert_eq!(rows("\u{feff}a,b\n1,2\n\u{feff}a,b\n3,4\n").unwrap(), ["2: 1|2", "4: 3|4"]);
}

#[test]
fn an_unquoted_decimal_comma_is_refused_and_not_cut_off() {
    let error = rows("a,b\nbus,2,50\n").unwrap_err();
    assert!(error.message.starts_with("in/t.csv line 2: the row has 3 fields and the header 2"), "{error}");
}

#[test]
fn a_column_without_a_name_is_ignored_but_hides_no_decimal_comma() {
    assert_eq!(rows("a,b,\nbus,2.50,checked\n").unwrap(), ["2: bus|2.50"]);
    assert!(rows("a,b,\nbus,2,50,\n").is_err());
}

#[test]
fn a_repeated_column_matters_only_if_it_is_used_and_differs() {
    assert_eq!(rows("a,b,b,c,c\n1,2,2,x,y\n").unwrap(), ["2: 1|2"]);
    assert_eq!(
        rows("a,b,b\n1,2,3\n").unwrap_err().message,
        "in/t.csv line 2: two columns are called b, and they differ"
    );
}

#[test]
fn a_missing_column_is_named_with_those_that_are_there() {
    let error = rows("Title\na;c\n1;2\n").unwrap_err();
    assert_eq!(error.message, "in/t.csv line 2: the header has no column b");
    assert_eq!(error.hint.unwrap(), "The columns there are: a, c.");
}

#[test]
fn a_workbook_under_a_tables_name_is_called_one() {
    assert!(rows(Files::feed().zipped()).unwrap_err().message.contains("workbook"));
}

#[test]
fn overlong_fields_and_rows_are_refused() {
    for (field, what) in [(70_000, "line 2: a field is longer"), (2_000_000, "line 2: a row is longer")] {
        let error = rows(format!("a,b\n1,{}\n", "x".repeat(field))).unwrap_err();
        assert!(error.kind == ErrorKind::LimitExceeded && error.message.contains(what), "{error}");
    }
}

#[test]
fn a_zip_with_two_candidates_is_not_guessed_at() {
    let files =
        |names: &[&str]| names.iter().fold(Files::default(), |files, name| files.with(name, "a\n1")).zipped();
    assert!(
        open_zip(&files(&["bus/t.txt", "rail/t.txt"]))
            .unwrap_err()
            .message
            .contains("both \"bus\" and \"rail\"")
    );
    assert!(open_zip(&files(&["t.txt", "T.csv"])).unwrap_err().message.contains("both T.csv and t.txt"));
    assert!(open_zip(&files(&["bus.zip"])).unwrap_err().hint.unwrap().contains("bus.zip"));
    assert_eq!(open_zip(&files(&["about.txt", "gtfs\\t.txt", "gtfs\\u.txt"])).unwrap(), ["1"]);
}

#[test]
fn a_damaged_zip_is_never_read_as_other_values() {
    let mut zip = Files::default().with("t.txt", "a\n12345\n67890").zipped();
    for at in 0..zip.len() {
        zip[at] ^= 4;
        assert!(open_zip(&zip).ok().is_none_or(|values| values == ["12345", "67890"]), "byte {at}");
        zip[at] ^= 4;
    }
    assert!(open_zip(&zip[..zip.len() / 2]).unwrap_err().message.contains("nor a sound zip"));
}
