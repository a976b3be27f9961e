import pytest

from edlsh_store import Index
from tools.platforms import exchange


def test_a_visit_writes_and_notices_other_answers(tmp_path, monkeypatch):
    monkeypatch.setattr(exchange, "_BATCH", 60)
    directory = tmp_path / "exchanged"
    exchange.create(directory)
    exchange.visit(directory)
    with Index.open(directory / "plain.lmdb") as index:
        assert len(index) == 2 * (60 - 7 + 1)
        index.delete(1)
    with pytest.raises(SystemExit, match="other answers here: records"):
        exchange.visit(directory)
