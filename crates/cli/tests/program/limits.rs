//! Input past a stated limit is refused within a cap on memory that holding it would break.

use std::fs::{self, File};
use std::io::{BufWriter, Write};

use zip::write::SimpleFileOptions;

use crate::{Desk, assert_has};

/// Caps the address space, in KiB. Threads and their arenas count against that, so there are few.
fn capped(kibibytes: u32, feed: &str) -> String {
    let few_threads = "export RAYON_NUM_THREADS=1 MALLOC_ARENA_MAX=1";
    format!("{few_threads}; ulimit -v {kibibytes}; farebox build --gtfs {feed} --output city")
}

fn refusal(desk: &Desk, feed: &str) -> String {
    desk.refusal(&capped(200_000, feed))
}

/// Extends a file with zeros that take no room on disk.
fn stretch(desk: &Desk, name: &str, bytes: u64) {
    File::options().write(true).open(desk.path(name)).unwrap().set_len(bytes).unwrap();
}

#[test]
fn the_sample_builds_within_the_cap() {
    Desk::new().output(&capped(200_000, "gtfs"));
}

#[test]
fn a_table_too_large() {
    let desk = Desk::new();
    stretch(&desk, "gtfs/stop_times.txt", 17 << 30);
    assert_has(
        &refusal(&desk, "gtfs"),
        "stop_times.txt: unpacks to 18253611008 bytes, over the limit of 16 GiB",
    );
}

#[test]
fn a_row_without_end() {
    let desk = Desk::new();
    stretch(&desk, "gtfs/stops.txt", 1 << 30);
    assert_has(&refusal(&desk, "gtfs"), "a row is longer than the limit of 1024 KiB");
}

#[test]
fn a_field_too_long() {
    let desk = Desk::new();
    desk.append("gtfs/stops.txt", &format!("long,{},40,-70\n", "x".repeat(65_537)));
    assert_has(&refusal(&desk, "gtfs"), "a field is longer than the limit of 64 KiB");
}

#[test]
fn a_small_zip_of_too_many_rows() {
    let desk = Desk::new();
    let mut zip = zip::ZipWriter::new(File::create(desk.path("bomb.zip")).unwrap());
    let options = SimpleFileOptions::default().compression_level(Some(1));
    for file in fs::read_dir(desk.path("gtfs")).unwrap().map(Result::unwrap) {
        zip.start_file(file.file_name().to_str().unwrap(), options).unwrap();
        zip.write_all(&fs::read(file.path()).unwrap()).unwrap();
        if file.file_name() == "stops.txt" {
            (0..21).for_each(|_| zip.write_all(&b"x\n".repeat(1_000_000)).unwrap());
        }
    }
    zip.finish().unwrap();
    assert_has(&refusal(&desk, "bomb.zip"), "stops.txt: has more than the limit of 20000000 lines");
}

#[test]
fn frequencies_that_expand_to_too_many_trips() {
    let desk = Desk::new();
    desk.append("gtfs/frequencies.txt", &"1_weekday_0,00:00:00,300:00:00,1,1\n".repeat(1000));
    assert_has(&refusal(&desk, "gtfs"), "trips, over the limit of 50000000");
}

#[test]
fn a_station_whose_transfers_expand_to_too_many_pairs() {
    let desk = Desk::new();
    desk.append(
        "gtfs/stops.txt",
        &(0..5000).map(|n| format!("p{n},,40,-70,,0,central\n")).collect::<String>(),
    );
    desk.append("gtfs/transfers.txt", "from_stop_id,to_stop_id,transfer_type\ncentral,central,1\n");
    assert_has(&refusal(&desk, "gtfs"), "pairs of stops, over the limit of 20000000");
}

#[test]
fn names_that_add_up_to_too_much_text() {
    let desk = Desk::new();
    let agency = "x".repeat(60_000);
    // Each route is given the only agency's id, so a small file stands for much text.
    fs::write(desk.path("gtfs/agency.txt"), format!("agency_id,agency_timezone\n{agency},UTC\n")).unwrap();
    let routes: String = (0..100_000).map(|route| format!("{route},3\n")).collect();
    fs::write(desk.path("gtfs/routes.txt"), format!("route_id,route_type\n{routes}")).unwrap();
    assert_has(&desk.refusal(&capped(800_000, "gtfs")), "more than the limit of 512 MiB");
}

#[test]
fn a_million_faults_take_no_memory() {
    let desk = Desk::new();
    let mut file =
        BufWriter::new(File::options().append(true).open(desk.path("gtfs/stop_times.txt")).unwrap());
    (0..1_000_000).for_each(|trip| writeln!(file, "ghost{trip},,,central_bus,1").unwrap());
    drop(file);
    assert_has(&desk.output(&capped(200_000, "gtfs")), "1,000,000  unknown_trip");
}
