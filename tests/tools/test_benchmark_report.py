import pytest

from tools.benchmark import markdown
from tools.benchmark.__main__ import main
from tools.benchmark.results import Part, Quality, Results, Target


def searched(ours, theirs):
    part = Part("search", "words", 1000)
    for contender, mean in (("auto", ours), ("lsh", 900.0), ("tantivy", theirs)):
        costs = {"mean µs": mean, "median µs": 1.0, "99th percentile µs": None}
        part.add_row("queries", {"radius": 2, "contender": contender, **costs})
    part.add_job("search", {"auto": ours, "tantivy": theirs, "RapidFuzz": 1000.0})
    part.add_target("speed over tantivy", theirs / ours, "at least", 15)
    return part


@pytest.mark.parametrize(
    ("value", "relation", "verdict"),
    [
        (2, "at least", "met"),
        (2, "above", "MISSED"),
        (2, "at most", "met"),
        (2, "under", "MISSED"),
        (1, "at least", "MISSED"),
        (1, "under", "met"),
        (None, "at most", "not measured"),
    ],
)
def test_verdicts(value, relation, verdict):
    assert Target("figure", value, relation, 2).verdict == verdict


def test_a_recall_with_a_miss_never_reads_as_perfect():
    assert [markdown.cell(value) for value in (0.9999999, 0.989999, 1.0)] == [
        "0.99999",
        "0.98999",
        "1",
    ]


def test_the_summary_names_the_peers_that_were_not_installed():
    part = Part("search", "words", 1000)
    part.add_row("left out", {"contender": "symscan", "reason": "not installed: no such module"})
    part.add_row("left out", {"contender": "tantivy", "reason": "named by --without"})
    assert "not installed: symscan." in markdown.summary([part])


def test_a_peer_wins_only_by_beating_the_default_method():
    assert list(markdown.peer_wins(Results({}, [], [searched(10.0, 500.0)]))) == []
    (win,) = markdown.peer_wins(Results({}, [], [searched(600.0, 500.0)]))
    assert (win["peer"], win["theirs"], win["ours"]) == ("tantivy", 500_000, 600_000)


def test_the_brief_page_has_jobs_and_lost_quality_but_no_verdicts(tmp_path):
    pytest.importorskip("matplotlib")
    part = searched(10.0, 500.0)
    part.add_job("spell", {"auto": 2e-6, "symspellpy": 5e-3}, Quality("right", 0.8, 0.9))
    part.add_job("unrivalled", {"auto": 1.0})
    for strings in (10, 1000):
        part.add_row("growth", {"contender": "auto", "strings": strings, "mean µs": 5.0})
    saved, tables, plot = (tmp_path / name for name in ("1.json", "t.md", "p.png"))
    Results({"CPU": "any"}, ["first"], [part]).save(saved)
    main(["render", str(saved), "--brief", "--markdown", str(tables), "--growth-plot", str(plot)])
    page = " ".join(tables.read_text("utf-8").split())
    assert "| spell | words | 2 µs | symspellpy | 5 ms | 2,500 | right: 0.8 and 0.9 |" in page
    assert "| words | spell: right | symspellpy | 0.9 | 0.8 |" in page
    assert not any(word in page for word in ("unrivalled", "target", "verdict"))
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_later_run_replaces_a_part_and_the_rest_is_rendered(tmp_path):
    pytest.importorskip("matplotlib")
    broken = Part("join", "words", 1000, error="OSError: no room")
    first, second, tables, plot = (tmp_path / n for n in ("1.json", "2.json", "t.md", "p.png"))
    Results({"CPU": "any"}, ["first"], [searched(10.0, 500.0), broken]).save(first)
    Results({"CPU": "any"}, ["second"], [searched(600.0, 500.0)]).save(second)
    main(["render", str(first), str(second), "--markdown", str(tables), "--plot", str(plot)])
    page = tables.read_text("utf-8")
    assert "0 met, 1 missed" in page
    assert "## Where a peer wins" in page
    assert "OSError: no room" in page
    assert plot.read_bytes().startswith(b"\x89PNG")
