import csv

import pytest
from click.testing import CliRunner

import discsp
from agents.errors import InputError
from agents.model.field import Target
from broker.scan_result import ScanResult
from discsp.cli import cli
from discsp.tracking.store import Store, line_of
from tests.pages import charted, drawn, replayed, tiles
from tests.running import rows_of

NAME = '=1+"<b>"'


@pytest.fixture
def field():
    field = discsp.Field(1)
    for number in range(4):
        field.add_sensor(f"s{number}", number, number % 2, 1)
    return field


def command(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def store(folder, field, messages):
    with Store(folder, field) as kept:
        kept.begin({"algorithm": "auction", "seed": 0, "runtime": "docker", "delay": 0.02})
    with (folder / "scans.jsonl").open("a") as file:
        for number, sent in enumerate(messages, 1):
            targets = {"t": Target("t", number / len(messages), 0)}
            scan = ScanResult(number, number, {"t": ["s0"]}, [], 0, {"messages": sent})
            scan.targets = targets
            print(line_of(scan), file=file)


def test_track_writes_what_report_writes_again(field, saved, tmp_path):
    with (tmp_path / "tracks.csv").open("w", newline="") as file:
        lines = [(0, NAME, 0, 0), (1, NAME, 3, 1), (1, "far", 50, 50)]
        csv.writer(file).writerows([("time", "id", "x", "y"), *lines])
    out, again = tmp_path / "out", tmp_path / "again"
    command("track", saved(field), tmp_path / "tracks.csv", "--runtime", "sim", "--out", out)
    assert [(r["tracked"], r["targets"], r["handovers"]) for r in rows_of(out / "by_scan.csv")] == [
        ("1", "1", "0"),
        ("1", "2", "1"),
    ]
    teams = {(r["scan"], r["target"]): r["sensor"] for r in rows_of(out / "assignment.csv")}
    assert teams.keys() == {("1", f"'{NAME}"), ("2", f"'{NAME}"), ("2", "far")}
    assert teams["1", f"'{NAME}"] == "s0" and teams["2", "far"] == ""
    page = (out / "report.html").read_text()
    moments = replayed(page)
    assert [tiles(moment)["tracked"] for moment in moments.values()] == ["1 of 1", "1 of 2"]
    assert all("<b>" not in text for text in (page, *moments.values()))
    command("report", out, "--out", again)
    assert all(path.read_bytes() == (out / path.name).read_bytes() for path in again.iterdir())


@pytest.mark.parametrize("scans", [0, 1, 2])
def test_a_torn_last_line_is_left_out(field, tmp_path, scans):
    store(tmp_path, field, [5] * scans)
    with (tmp_path / "scans.jsonl").open("a") as file:
        file.write('{"format": "discsp-sc')
    with pytest.warns(UserWarning, match=f"line {scans + 1} is unfinished"):
        command("report", tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert len(rows_of(tmp_path / "by_scan.csv")) == scans == int(tiles(page)["scans"])
    assert drawn(page, "target") == min(scans, 1)
    assert "runtime docker" in page and "delay 0.02 s" in page


def test_a_broken_line_is_named_and_replaces_nothing(field, tmp_path):
    store(tmp_path, field, [5])
    command("report", tmp_path)
    with (tmp_path / "scans.jsonl").open("a") as file:
        file.write("{}\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"scans\.jsonl: line 2"):
        command("report", tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_long_run_is_thinned_and_keeps_its_peak(field, tmp_path, monkeypatch):
    monkeypatch.setattr("broker.web.replay.MAX_BYTES", 50_000)
    messages = [10] * 3001
    messages[1234] = 810
    store(tmp_path, field, messages)
    command("report", tmp_path)
    page = (tmp_path / "report.html").read_text()
    moments = replayed(page)
    assert len(page) < 200_000 and len(moments) > 20 and (min(moments), max(moments)) == (1, 3001)
    assert all(tiles(moment)["scan"] == f"{at:,}" for at, moment in moments.items())
    means, peaks = map(dict, charted(page, "Messages a scan"))
    assert list(means) == list(peaks) == [*range(8, 3001, 8), 3001]
    assert (means.pop(1240), peaks.pop(1240)) == (110, 810)
    assert {*means.values(), *peaks.values()} == {10}
    assert rows_of(tmp_path / "metrics.csv")[0]["messages"] == str(sum(messages))
