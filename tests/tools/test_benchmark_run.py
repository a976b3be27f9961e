"""A tiny run from end to end. It asserts on answers only, never on times."""

import random
import sys

import numpy as np
import pytest

from tools import corpora
from tools.benchmark import markdown
from tools.benchmark.__main__ import main
from tools.benchmark.peers import PEERS
from tools.benchmark.results import Results
from tools.benchmark.sections import SECTIONS, Section

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="a run reads Linux's /proc")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    generator = random.Random(0)
    cache = corpora.cache_directory() / "corpora"
    cache.mkdir(parents=True)
    corpora.write_lines(cache / "paths.txt", generator.randbytes(1_500_000).hex(" ", 15).split())

    def run(*sections):
        output = tmp_path / "results.json"
        options = ["--corpora", "paths", "--scale", "0.005", "--output", str(output)]
        options += ["--without", *PEERS.keys() - {"RapidFuzz"}]
        status = main(["run", "--sections", *sections, *options])
        assert list((corpora.cache_directory() / "scratch").iterdir()) == []
        return status, Results.load([output])

    return run


def test_every_method_is_checked_and_timed(run):
    status, results = run("search", "methods", "nearest", "--skip", "nearest")
    assert status == 0
    assert [part.section for part in results.parts] == ["search", "methods"]
    accuracy = results.rows("accuracy")
    assert len(accuracy) == 9
    for row in accuracy:
        assert row["true matches"] >= row["queries"] > 0
        assert row["recall"] >= 0.99
        assert row["false matches"] == row["wrong distances"] == 0
    timed = {row["contender"] for row in results.rows("queries")}
    assert timed == {"auto", "lsh", "exact", "RapidFuzz"}
    verdicts = {target.figure: target.verdict for target in results.parts[1].targets}
    assert verdicts["lsh, r=2: speed over tantivy"] == "not measured"


def test_a_section_that_lacks_its_baseline_stops_the_run_at_once(run, capsys):
    with pytest.raises(SystemExit):
        run("search", "baseline")
    assert "baseline needs --baseline" in capsys.readouterr().err


def test_a_failed_section_is_recorded_and_the_rest_go_on(run, monkeypatch):
    monkeypatch.setitem(SECTIONS, "search", Section(lambda bench: 1 / 0, ("paths",)))
    monkeypatch.setitem(SECTIONS, "nearest", Section(lambda bench: None, ("paths",)))
    status, results = run("search", "nearest")
    assert status == 1
    assert [part.error for part in results.parts] == ["ZeroDivisionError: division by zero", None]


def test_a_part_is_saved_before_anything_else_can_fail(run, monkeypatch, tmp_path):
    def measure(bench):
        bench.part.add_target("pairs", np.int64(3), "at most", 3)

    monkeypatch.setitem(SECTIONS, "search", Section(measure, ("paths",)))
    monkeypatch.setattr(markdown, "progress", lambda part: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run("search")
    [part] = Results.load([tmp_path / "results.json"]).parts
    assert part.targets[0].verdict == "met"
