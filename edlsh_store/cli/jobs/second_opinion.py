"""Says so when the default links few rows, and a sample shows that words would link many more."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import itemgetter
from typing import Any

from edlsh_store.cli.flags.bundles import Keywords
from edlsh_store.cli.wording import counted
from edlsh_store.cli.writing.terminal import note
from edlsh_store.linking.cells import Chunk
from edlsh_store.linking.pairing import Linker, Pairing
from edlsh_store.linking.roster import Page, Roster, index_pages
from edlsh_store.linking.rules import DEFAULT_WORD_SIMILARITY
from edlsh_store.linking.targets import AnyTarget, Target
from edlsh_store.linking.words.target import WordTarget
from edlsh_store.support.arguments import reporter

_CHOICES = {"score", "radius", "min_similarity", "metric"}
_LEFT_ROWS = 500
_RIGHT_SYMBOLS = 2_000_000
"""So that the opinion takes a second or two."""

# Shares of the left rows.
_FEW_LINKED = 0.7
_MANY_MORE = 0.2
_FEWEST_MORE = 2


class SecondOpinion:
    """Keeps an even sample of the left rows as they pass, unless the user has chosen a score."""

    def __init__(self, keywords: Keywords) -> None:
        self._is_wanted = _CHOICES.isdisjoint(keywords)
        self._draw, self._cutoff = random.Random(0).random, 1.0
        self._sample: list[tuple[float, str, dict[str, Any]]] = []

    def see(self, chunk: Chunk) -> None:
        for at, text in enumerate(chunk.texts if self._is_wanted else ()):
            if (lot := self._draw()) < self._cutoff:
                fields = {name: column[at] for name, column in chunk.fields.items()}
                self._sample.append((lot, text, fields))
        if len(self._sample) > _LEFT_ROWS:
            self._sample.sort(key=itemgetter(0))
            self._cutoff = self._sample[_LEFT_ROWS][0]
            del self._sample[_LEFT_ROWS:]

    def remark(self, target: AnyTarget, text_of: Callable[[int], str], linked: float) -> None:
        """`text_of` gives a right row's text as it was read. `linked` is a share of the rows."""
        if not self._sample or linked >= _FEW_LINKED or not isinstance(target, Target):
            return
        fields = {name: [row[2][name] for row in self._sample] for name in target.rules.same}
        sample = Chunk([row[1] for row in self._sample], fields)
        least = DEFAULT_WORD_SIMILARITY["link"]
        rules = replace(target.rules, score="words", min_similarity=least)
        words = WordTarget(Roster(rules, _first_pages(target, text_of)), rules, reporter(None))
        by_edits, by_words = (
            set(Linker(each, Pairing(), lambda done: None).links(sample).left.tolist())
            for each in (target, words)
        )
        if (more := len(by_words - by_edits)) >= max(_FEWEST_MORE, _MANY_MORE * len(sample.texts)):
            note(
                f"of {counted(len(sample.texts), 'row')} tried, {len(by_edits):,} linked by edits, "
                f"and --score words would link {more:,} more"
            )


def _first_pages(target: Target, text_of: Callable[[int], str]) -> Iterator[Page]:
    """What matches among these rows matches among all, so a large table's gain is understated."""
    symbols = 0
    for page in index_pages(target.searched):
        # A temporary index has only keys, whose words are sorted.
        if target.key_lengths is not None:
            page = page._replace(texts=list(map(text_of, page.ids.tolist())))
        yield page
        if (symbols := symbols + sum(map(len, page.texts))) > _RIGHT_SYMBOLS:
            return
