"""Buffers in, buffers out, all little-endian.

Unsound stored bytes raise `DamagedIndexError`, and arrays with items of the wrong size `TypeError`.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar, final

from numpy.typing import NDArray

from edlsh_store.results import Match, RungKind

_Array: TypeAlias = NDArray[Any]
_Buffer: TypeAlias = bytes | memoryview | _Array
_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])

def supported() -> tuple[str, ...]:
    """Name the instruction sets that this CPU runs, slowest first."""

def exercise(name: str, /) -> int:
    """Run every loop of an instruction set on fixed inputs, and digest the results."""

def select(name: str, /) -> None: ...
def selected() -> str: ...
def swap_budgets(
    with_gil: int, between_signals: int, batch: int, batch_lines: int, /
) -> tuple[int, int, int, int]:
    """For tests: set the budgets that bindings/call.h describes, and return the former ones."""

def work_done() -> int:
    """For tests: the work of all searches so far, in nanoseconds that are counted, not timed."""

def measure_keys(texts: list[Any] | tuple[Any, ...], /) -> bytes:
    """Return int64 lengths, then sizes in UTF-8. Both are -1 for what is not sound text."""

def pack_keys(
    keys: list[str], offsets: _Array, with_headers: bool, out: _Array, start: int, stop: int, /
) -> None:
    """Write some measured keys, each at its int64 offset, with or without msgpack's headers.

    The list must not change meanwhile, and `out` needs five spare bytes at its end.
    """

def check_values(ids: _Array, offsets: _Array, values: _Array, /) -> None:
    """Overwrite the last four bytes of each value with its check. Eight spare bytes must follow."""

def gather(source: _Buffer, starts: _Array, sizes: _Array, out: _Array, /) -> None:
    """Fill `out` with spans of `source`, given by int64 starts and sizes."""

def collate(outputs: tuple[bytes, ...], width: int, queries: int, out: _Array, /) -> None:
    """Turn the lines of batches into the int64 columns `out`, by query if there are any."""

def unite(parents: _Array, left: _Array, right: _Array, /) -> None:
    """Join the trees of each pair of int64 nodes. A root is its tree's smallest node."""

def absorb(owners: _Array, starts: _Array, targets: _Array, onward: bool, /) -> None:
    """Let each free node in turn own itself and the free nodes that its edges lead to.

    With `onward` it follows their edges too. A node's edges are the uint32 `targets` between its
    int64 start and the next. `owners` is int64.
    """

_Spans: TypeAlias = tuple[_Array, _Array, _Array]
"""Words: uint32 code points, and int64 starts and ends among them."""

def digest_words(words: _Spans, out: _Array, /) -> None:
    """Write a uint64 for each word."""

def order_words(words: _Spans, out: _Array, /) -> None:
    """Write the words' int64 positions in the order of their code points."""

def find_extensions(words: _Spans, ordered: _Spans, out: _Array, /) -> None:
    """Write for each word the int64 span of the longer `ordered` ones that start with it."""

def match_words(
    right: tuple[tuple[_Array, ...], int],
    left: tuple[_Array | bytearray, ...],
    other_numbers: float,
    wanted: tuple[float, int, bool, int, float, _Array | None],
    cancelled: list[bool],
    start: int,
    stop: int,
    /,
) -> bytes:
    """Find the hits of some left texts. words/tables.h and words/walk.h give the arguments.

    A line is the two texts as int64, then the score and the left one's rival's as float64.
    """

def pair_distances(
    utf8: bytes,
    starts: _Array,
    lengths: _Array,
    metric: int,
    left: _Array,
    right: _Array,
    bounds: _Array,
    /,
) -> None:
    """Replace each pair's bound by its distance, or by something greater if that is beyond it.

    The arrays are int64. Keys are numbered by `starts`, and eight bytes must follow the last.
    """

def read_ahead(blob: _Buffer, /) -> None:
    """Tell the operating system that all of a blob, which may be mapped, is about to be read."""

@final
class Memo:
    """Calls a pure function, unless its arguments are the very objects of a recent call."""

    def __new__(cls, function: Callable[..., Any], /) -> Memo: ...
    def __call__(self, *arguments: Any) -> Any: ...

@final
class Sieves:
    """Holds what searchers for mentions share, if they have one state, metric and `edits_from`."""

@final
class Slips:
    def __new__(
        cls,
        prices: tuple[float, ...],
        listed: tuple[tuple[str, str, float], ...],
        letters: bytes,
        /,
    ) -> Slips:
        """core/state/slips.h describes the arguments. A listed slip is (typed, meant, cost)."""

    def cost(self, typed: str, meant: str, distance: int, /) -> float:
        """For tests: the cost by which a suggestion is ranked, without its weight."""

@final
class Strings:
    def __new__(cls, runs: _Buffer, text: _Buffer, /) -> Strings:
        """At least eight bytes must follow the last string in `text`."""

    def __len__(self) -> int: ...
    def first_row(self, length: int, /) -> int:
        """Count the rows that are shorter than `length`."""

    def signatures(self, start: int, stop: int, /) -> bytes: ...
    def sketches(self, start: int, stop: int, /) -> bytes: ...
    def keys(self) -> list[str]: ...
    def heads(
        self, ids: _Array, least_id: int, id_bytes: int, originals: _Buffer, payloads: _Buffer, /
    ) -> tuple[bytes, bytes]:
        """Make the heads and the long keys' checks, given each column's offsets or nothing."""

@final
class Part:
    def __new__(
        cls,
        strings: Strings,
        least_id: int | None,
        heads: _Buffer,
        key_checks: _Buffer,
        order: _Buffer,
        signatures: _Buffer,
        sketches: _Buffer,
        originals: _Buffer,
        payloads: _Buffer,
        weights: _Buffer,
        fields: tuple[_Buffer, ...],
        unpack: Callable[[bytes], object],
        /,
    ) -> Part:
        """Without `least_id`, heads are bare ids, and there are no checks."""

    def record(self, row: int, kind: type[_Tuple], /) -> _Tuple:
        """Return the row's (id, text, payload) as a named tuple."""

    def has_originals(self) -> bool: ...
    def original(self, row: int, /) -> str | None:
        """Return a row's text as it was given, or None if that is its key."""

    def row_of(self, id: int, /) -> int:
        """Return the row that has an id, or -1."""

    def find(self, ids: _Array, /) -> bytes:
        """Return the int64 row of each int64 id, or -1."""

    def holders(self, field: int, digests: bytes, /) -> bytes:
        """Return an int64 pair (id, row) for each digest: the first that has it, or -1 twice."""

    def from_id(self, first_id: int, most: int, /) -> bytes:
        """Return int64 pairs (id, row) in ascending order of id."""

@final
class Grams:
    def __new__(cls, part: Part, blob: _Buffer, /) -> Grams: ...
    def fill(self, blob: _Array, first_tile: int, end_tile: int, /) -> None:
        """Write some tiles of 512 slots into the blob that it was made from, after its header."""

@final
class Trie:
    def __new__(cls, part: Part, blob: _Buffer, of_words: bool = False, /) -> Trie: ...
    @staticmethod
    def nodes(part: Part, order: _Array, offsets: _Array, /) -> bytes:
        """Make the nodes, and the one more, given the uint32 rows in lexicographic order.

        If there are `offsets`, each rank is the rest of its row from that byte.
        """

    @staticmethod
    def later_words(part: Part, kinds: bytes, most: int, /) -> bytes | None:
        """List uint32 (row, byte, symbol) for each word that starts no row; None past `most`."""

@final
class Segment:
    """Its rows are those of all its parts, by length, then part, then the part's own order."""

    def __new__(cls, parts: tuple[Part, ...], /) -> Segment: ...
    def __len__(self) -> int: ...
    def first_row(self, length: int, /) -> int:
        """Count the rows that are shorter than `length`."""

    def longest(self) -> int: ...
    def key(self, row: int, /) -> str: ...
    def bands(self) -> list[tuple[int, int]]:
        """List each length, with its number of rows."""

    def balance(
        self, length: int, sampled: int, weights: tuple[tuple[int, ...], ...], /
    ) -> list[tuple[tuple[int, ...], float, float]]:
        """Cut a length once for each tuple, which tells how often each of its pieces is probed.

        Gives the cuts, the pieces that two rows have in common on average, and how many they would
        have with even cuts.
        """

    def cut(self, pieces: int, cuts: bytes, piece: int, first_row: int, out: _Array, /) -> None:
        """Fill a uint32 array with the fingerprints of one piece of each row from `first_row`."""

    def hash(
        self,
        functions: tuple[_Buffer, ...],
        threshold: int,
        first: int,
        rows: _Array,
        out: _Array,
        /,
    ) -> None:
        """Fingerprint uint32 `rows` into uint32[...][rows], by repetition from number `first`."""

    def slice(
        self, fingerprints: _Array, first_row: int, signatures: str, slice_bits: int, number: int, /
    ) -> bytes:
        """Make one slice of a table, given a uint32 fingerprint for each row that it covers."""

@final
class Tables:
    def __new__(
        cls,
        slices: tuple[_Buffer, ...],
        first_row: int,
        rows: int,
        signatures: str,
        slice_bits: int,
        cuts: bytes,
        functions: tuple[_Buffer, ...] = ...,
        threshold: int = ...,
        /,
    ) -> Tables: ...
    @staticmethod
    def size(rows: int, signatures: str, slice_bits: int = 0, /) -> int:
        """Count the bytes of all the slices of one table."""

Member: TypeAlias = tuple[bytes, tuple[Grams | Trie | None, ...]]
"""A part's bitmap of dead rows, which may be empty, and the rungs of its own to use."""

Rungs: TypeAlias = tuple[tuple[Tables, ...], Tables | None, int]
"""The sets of pieces and the hash for one radius, and the hash's cost in postings."""

Route: TypeAlias = tuple[Segment, tuple[Member, ...], tuple[Rungs, ...]]
"""A segment, a member for each of its parts, and its rungs by radius."""

class _Request(Protocol):
    """What the kernel reads of a request. core/state/request.h gives the meanings."""

    @property
    def goal(self) -> str: ...
    @property
    def metric(self) -> str: ...
    @property
    def radius(self) -> int: ...
    @property
    def limit(self) -> int: ...
    @property
    def slips(self) -> Slips | None: ...
    @property
    def suggested(self) -> int: ...
    @property
    def to_end(self) -> bool: ...
    @property
    def edits_from(self) -> tuple[int, ...]: ...
    @property
    def overlaps(self) -> bool: ...
    @property
    def drops_punctuation(self) -> bool: ...
    @property
    def sorts_words(self) -> bool: ...
    @property
    def ties(self) -> bool: ...
    @property
    def c(self) -> float: ...
    @property
    def share(self) -> tuple[int, int]: ...
    @property
    def conditions(self) -> tuple[tuple[int, bytes | None], ...]: ...

@final
class Searcher:
    """One request over one state of an index.

    Batches return where they stopped, which may be early but is past `start`, and a line of int64
    for each match. They raise soon after another thread adds to `cancelled`.
    """

    def __new__(
        cls,
        request: _Request,
        routes: tuple[Route, ...],
        ascent: tuple[int, ...] | None,
        kind: type[Match],
        word_kinds: bytes | None = None,
        sieves: Sieves = ...,
        /,
    ) -> Searcher:
        """`ascent` lists the smaller radii with tables to try first. None forbids climbing.

        Mentions need the last two. With `word_kinds`, a completion may start at any word.
        """

    def search(self, key: str, /) -> list[Match]: ...
    def steps(self, key: str, /) -> list[tuple[RungKind, int, int, int, int, int, int, int]]:
        """Search, and give each route's step, as core/state/search.h describes it.

        That is (kind, probes, candidates, verified, sifted, fetched, weighed, radius).
        """

    def search_many(
        self, keys: tuple[str, ...], order: _Array, start: int, stop: int, cancelled: list[bool], /
    ) -> tuple[int, bytes]:
        """Answer the keys at the int64 positions `order[start:stop]`.

        A line is position, id, distance and, for occurrences and mentions, start << 32 | end.
        """

    def join(
        self, route: int, start: int, stop: int, cancelled: list[bool], /
    ) -> tuple[int, bytes]:
        """Pair these rows with all later ones. A line is smaller id, larger id, distance."""

    def absorb(
        self, owners: _Array, rows: _Array, counts: _Array, nodes: _Array, root: int, /
    ) -> int:
        """Do as the function `absorb` for some roots from `root`, but search for their edges.

        `owners` starts at -1. `rows` gives each node's row, numbered as by `equals`, and `nodes`
        each row's node. With float64 `counts` it goes onward, by the directional rule. Returns
        the next root.
        """

    def equals(self, firsts: _Array, /) -> None:
        """Number the rows of all parts in order, and write for each an int64.

        It is the first selected row with the same key and the same values in the fields that a
        pair must share; or -1 for a row that is dead or not selected.
        """
