//! Seeded damage to a feed. `FAREBOX_FUZZ_ROUNDS` makes the runs longer.

use std::panic::{AssertUnwindSafe, catch_unwind};

use farebox_engine::{ErrorKind, Result};
use farebox_import::BuildOptions;
use fastrand::Rng;

use crate::support::{Built, Files, STOP_TIMES};

#[rustfmt::skip]
pub const VALUES: [&str; 34] = [
    "", "0", "1", "2", "3", "4", "-1", "4294967295", "99999999999999999999", "1e308", "1e-99", "NaN", "inf", "90",
    "-180", "00:00:00", "23:59:59", "335:59:59", "99999:00:00", "00000101", "99991231", "A", "D", "S", "t", "u", "s",
    "\"", "\"\"\"", "\0", "é", "1,5", "\u{feff}", "Asia/Tokyo",
];

/// A feed with something in every table and column that is read.
fn full_feed() -> Files {
    Files::feed()
        .and("stops.txt", "S,1,1.2,1,\nP,,,0,S\nQ,1,1.2001,0,S\ndoor,1,1.2,2,S\nfront,,,4,Q")
        .with("trips.txt", "trip_id,route_id,service_id,shape_id,block_id\nt,R,daily,s,b\nu,R,extra,s,b")
        .with("calendar_dates.txt", "service_id,date,exception_type\ndaily,20260704,2\nextra,20260704,1")
        .with("stop_times.txt", &format!("{STOP_TIMES},pickup_type,drop_off_type,shape_dist_traveled,location_id"))
        .and(
            "stop_times.txt",
            "t,08:00:00,08:00:00,A,1,0,1,0,\nt,,,B,2,,,11,\nt,08:20:00,08:21:00,P,3,0,0,22,\nt,08:40:00,,D,4,1,0,44,
             u,23:50:00,23:50:00,A,1,,,,\nu,,,Q,2,,,,\nu,,,,3,,,,area\nu,24:30:00,24:30:00,D,4,,,,",
        )
        .with("frequencies.txt", "trip_id,start_time,end_time,headway_secs,exact_times\nt,06:00:00,09:00:00,600,0")
        .with("shapes.txt", "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,1,1,1\ns,1,1.3,2\ns,1,1.4,3")
        .with("transfers.txt", "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nS,S,2,60\nP,Q,1,\nA,D,3,")
}

pub fn damage_bytes(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..=bytes.len());
    let end = (at + rng.usize(..20)).min(bytes.len());
    match rng.u8(..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..end)),
        2 => bytes.extend_from_within(at..end),
        3 => bytes.insert(at, rng.choice(*b",;\"\r\n\t\0\xff").unwrap()),
        _ => bytes.iter_mut().skip(at).take(rng.usize(1..3)).for_each(|byte| *byte = rng.u8(..)),
    }
}

pub fn damage_field(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let text = String::from_utf8_lossy(bytes).into_owned();
    let mut rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    if rows.len() > 1 {
        let row = rng.usize(1..rows.len());
        if rng.bool() {
            rows.push(rows[row].clone());
        }
        let column = rng.usize(..rows[row].len());
        rows[row][column] = rng.choice(VALUES).unwrap();
        *bytes = rows.iter().map(|row| row.join(",") + "\n").collect::<String>().into_bytes();
    }
}

/// Every round must build a sound image or be refused, and both must happen.
pub fn fuzz(default_rounds: u64, attempt: impl Fn(&mut Rng) -> Result<Built>) {
    let rounds =
        std::env::var("FAREBOX_FUZZ_ROUNDS").map_or(default_rounds, |rounds| rounds.parse().unwrap());
    let mut built = 0;
    for seed in 0..rounds {
        match catch_unwind(AssertUnwindSafe(|| attempt(&mut Rng::with_seed(seed)))) {
            Ok(Ok(_)) => built += 1,
            Ok(Err(error)) => assert_ne!(error.kind, ErrorKind::Corrupt, "seed {seed}: {error}"),
            Err(_) => panic!("seed {seed} panicked"),
        }
    }
    assert!(0 < built && built < rounds, "{built} of {rounds} rounds built");
}

#[test]
fn the_feed_to_be_damaged_is_sound() {
    assert!(full_feed().build().faults().is_empty());
}

#[test]
fn damaged_tables_build_or_are_refused() {
    fuzz(1000, |rng| {
        let mut feed = full_feed();
        for _ in 0..rng.usize(1..8) {
            let any = rng.choice(feed.0.keys()).unwrap().clone();
            let bytes = feed.0.get_mut(if rng.u8(..3) == 0 { "stop_times.txt" } else { &any }).unwrap();
            if rng.u8(..4) == 0 { damage_bytes(bytes, rng) } else { damage_field(bytes, rng) }
        }
        feed.try_build(BuildOptions::default())
    });
}

#[test]
fn damaged_zips_build_or_are_refused() {
    let (folder, sound) = (tempfile::tempdir().unwrap(), full_feed().zipped());
    let path = folder.path().join("bus.zip");
    fuzz(500, |rng| {
        let mut zip = sound.clone();
        (0..rng.usize(1..3)).for_each(|_| damage_bytes(&mut zip, rng));
        std::fs::write(&path, zip).unwrap();
        Built::new(&BuildOptions { feeds: vec![path.clone()], ..BuildOptions::default() })
    });
}
