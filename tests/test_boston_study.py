"""examples/boston/run.py, on a coarse grid."""

import csv
import gzip
import re
import sys

from harness import ROOT, run

FIGURES = {
    "4-frontier.png",
    "5-cost-contours.png",
    "6-baseline-and-scenario.png",
    "7-regional-gain.png",
    "8-sampled-departures.png",
}


def study(output, *arguments, **options):
    script = ROOT / "examples" / "boston" / "run.py"
    coarse = ("--cell-meters", 3000, "--output", output)
    return run(sys.executable, script, *coarse, *arguments, **options)


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def own_inputs(data, folder, located_blocks):
    """A feed, and invented jobs near Copley and in Norwood, in the Census Bureau's formats."""
    wac, crosswalk = folder / "wac.csv.gz", folder / "xwalk.csv.gz"
    jobs = "w_geocode,C000\n250250106001000,900\n250214131001000,100\n"
    blocks = ["250250106001000,42.349,-71.078\n", "250214131001000,42.188,-71.199\n"]
    places = "tabblk2020,blklatdd,blklondd\n" + "".join(blocks[:located_blocks])
    wac.write_bytes(gzip.compress(jobs.encode()))
    crosswalk.write_bytes(gzip.compress(places.encode()))
    return "--gtfs", data / "boston" / "legs_2018.zip", "--lodes", wac, "--blocks", crosswalk


def test_on_the_stand_ins(data, tmp_path):
    assert "job counts are not reproduced" in study(tmp_path).stdout
    assert {file.name for file in tmp_path.glob("*.png")} == FIGURES | {"gain-by-income.png"}
    published = [row for row in table(tmp_path / "frontier.csv") if row["scenario"] == "published"]
    assert [row["fare"] for row in published] == ["1.70", "2.25", "3.95", "7.50"]
    gains = table(tmp_path / "gain_by_income.csv")
    assert len(gains) == 9
    assert all(0 < float(row["gain"]) < float(row["baseline"]) for row in gains[3:])


def test_on_a_users_own_files(data, tmp_path):
    result = study(tmp_path, *own_inputs(data, tmp_path, 2), env={"FAREBOX_DATA": ""})
    assert "1,000 jobs" in result.stdout
    assert "Wednesday 2018-07-18, 07:00 to 08:20" in result.stdout
    assert {file.name for file in tmp_path.glob("*.png")} == FIGURES


def test_a_map_of_one_district_gives_the_regional_figures_alone(data, tmp_path):
    result = study(tmp_path, "--osm", data / "boston" / "north.osm.pbf")
    assert re.search("the streets do not reach .*Norwood Central", result.stdout)
    assert "© OpenStreetMap contributors" in result.stdout
    drawn = {file.name for file in tmp_path.glob("*.png")}
    assert drawn == {"7-regional-gain.png", "gain-by-income.png"}


def test_jobs_without_a_block_stop_the_study(data, tmp_path):
    result = study(tmp_path, *own_inputs(data, tmp_path, 1), check=False)
    assert result.returncode == 1
    assert "100 jobs are in blocks that --blocks lacks" in result.stderr


def test_without_any_input_it_says_what_to_give(tmp_path):
    assert "give --gtfs" in study(tmp_path, env={"FAREBOX_DATA": ""}, check=False).stderr
