"""Other people's files, from the folder that DISCSP_CORPUS names."""

import csv
import itertools
import math
import os
from pathlib import Path
from random import Random
from xml.etree import ElementTree

import pytest

from agents.errors import InputError
from discsp.formats import FORMATS, load, save
from tests.cpsat import optimum

if not os.environ.get("DISCSP_CORPUS"):
    pytest.skip("DISCSP_CORPUS is not set", allow_module_level=True)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CORPUS = Path(os.environ["DISCSP_CORPUS"])
INDEX = csv.DictReader((CORPUS / "INDEX.tsv").read_text("utf-8").splitlines(), delimiter="\t")
ANSWERS = {row["file"]: row["answer"] for row in INDEX if not row["file"].startswith("sensors/")}
REFUSED = {
    "dimacs/GEOM20.col": "line 4: 'p band' is not supported",
    "frodo/ecas_a_Cart_subproblem.xcsp": "line 4, <agents>: self=",
    "pydcop/graph_coloring1_func.yaml": "line 28, constraint 'diff_2_3': 'source:' is refused",
}
SLOW = ["pydcop/graph_coloring_50.yaml", "xcsp2/scen11.xml", "xcsp2/series-15.xml"]  # for CP-SAT
LOADED = [name for name in ANSWERS if name not in REFUSED]


@pytest.mark.parametrize("name", REFUSED)
def test_refused_by_name(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        load(CORPUS / name, colors=3)


@pytest.mark.parametrize("name", [name for name in LOADED if ANSWERS[name] and name not in SLOW])
def test_known_answers(name):
    kind, _, figure = ANSWERS[name].partition(" ")
    if kind == "chromatic":
        assert optimum(load(CORPUS / name, colors=int(figure))) == 0
        if int(figure) <= 5:  # above that, the proof is a pigeonhole's
            assert optimum(load(CORPUS / name, colors=int(figure) - 1)) is None
    else:
        answer = None if kind == "unsat" else float(figure or 0)
        assert optimum(load(CORPUS / name)) == pytest.approx(answer)


def test_the_zigzag_is_an_all_interval_series():
    problem = load(CORPUS / "xcsp2/series-15.xml")

    def violations(notes):
        gaps = [abs(a - b) - 1 for a, b in itertools.pairwise(notes)]
        return problem.evaluate(dict(zip(problem.domains, notes + gaps))).violations

    assert violations([14 - i // 2 if i % 2 else i // 2 for i in range(15)]) == 0
    assert violations(list(range(15))) == math.comb(14, 2)


def test_the_radio_links_mean_what_their_two_predicates_say():
    problem, random = load(CORPUS / "xcsp2/scen11.xml"), Random(0)
    values = {name: random.choice(domain) for name, domain in problem.domains.items()}
    broken = 0
    for element in ElementTree.parse(CORPUS / "xcsp2/scen11.xml").iter("constraint"):
        x, y, gap = element.findtext("parameters").split()
        apart = abs(values[x] - values[y])
        broken += apart <= int(gap) if element.get("reference") == "P0" else apart != int(gap)
    assert problem.evaluate(values).violations == broken > 0


@pytest.mark.parametrize("name", [name for name in LOADED if "composed-25-01" not in name])
def test_no_constraint_is_skipped_and_a_round_trip_keeps_costs(tmp_path, name):
    problem, random = load(CORPUS / name, colors=4), Random(0)
    if name.startswith(("xcsp2", "frodo", "xdiscsp")):
        assert len(problem.constraints) == (CORPUS / name).read_bytes().count(b"<constraint ")
    if (CORPUS / name).stat().st_size > 30_000:
        return
    for format in FORMATS:
        save(problem, tmp_path / "out", format)
        again = load(tmp_path / "out")
        for _ in range(20):
            values = {variable: random.choice(d) for variable, d in problem.domains.items()}
            ours, theirs = problem.evaluate(values), again.evaluate(values)
            assert (ours.cost, bool(ours.violations)) == (theirs.cost, bool(theirs.violations))
            assert ours == theirs or format == "xcsp"  # it counts each pair of an allDifferent


@pytest.mark.parametrize(
    ("name", "reach", "count", "pair", "distance"),
    [
        ("mote_locs.txt", 10, 54, ("1", "2"), math.hypot(3, 3)),
        ("metr_la_locations.csv", 1500, 207, ("773869", "767541"), 8562),
        (
            "iotlab_grenoble.csv",
            3,
            250,
            ("14-15-92-00-12-91-b2-ce", "14-15-92-00-12-91-bd-c0"),
            math.hypot(0.32, 0.3, 0.72),
        ),
    ],
)
def test_positions(make_field, name, reach, count, pair, distance):
    field = make_field(CORPUS / "sensors" / name, "--range", reach, "--random-targets", 5)
    a, b = (field.sensors[id] for id in pair)
    assert len(field.sensors) == count
    assert math.dist((a.x, a.y, a.z), (b.x, b.y, b.z)) == pytest.approx(distance, rel=0.003)
