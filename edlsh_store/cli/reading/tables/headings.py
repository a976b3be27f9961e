"""Tells a column's name from its values, where nothing else in the file does."""

import re
from collections.abc import Callable, Sequence

# Words that end a heading, and are seldom the last word of a value.
_LAST_WORDS = "name id code number title label description type value text string term sequence"
# Words that are a heading when they stand alone or with each other.
_WORDS = f"""{_LAST_WORDS}
    account address addr album artist author barcode brand business cell category city client col
    column comment company contact content country county customer data desc district domain drug
    email employee employer entity entry field file filename first firstname full fullname gene
    header host hostname identifier index input institution isbn item key keyword last lastname
    lemma line list location mail manufacturer member merchant message misspelling model motif movie
    oligo org organisation organization owner path payee peptide person people phone phrase place
    postcode primer product protein query question raw read record region sample school sentence
    seq sku song species spelling state street subject supplier surname symbol tag taxon token town
    umi unnamed url user username variable vendor word zip zipcode x v c f
    adresse bezeichnung firma kunde land nachname ort stadt strasse titel vorname wort
    entreprise libellé mot nom pays prénom société titre ville
    apellido ciudad dirección empresa nombre palabra país cidade città nome palavra parola
    naam plaats woord namn navn nazwa miasto имя название город слово 名称 名前 姓名 氏名 이름"""
_NUMBERING = re.compile(r"(id|no|nr|num|number|index|rank|key|row|pos|seq|code|[#№])\.?$|^n$")
# If every value has such a trait, a first cell without it is not one of them.
_TRAITS: tuple[Callable[[str], object], ...] = (
    re.compile(r"\d").search,
    re.compile(r"[@/.]").search,
    re.compile(r"^[ACGTUN]{6,}$").search,
    lambda cell: "_" not in cell,
    lambda cell: cell != cell.lower(),
    str.isupper,
)


def is_heading(first: str, values: Sequence[str]) -> bool:
    """Say whether a lone column's first cell is its name. In doubt it is not, so no row is lost."""
    if _sounds_like_heading(first) and not _starts_a_series(first, values):
        return True
    # A data frame calls an unnamed column 0.
    if first == "0":
        return not any(map(str.isdecimal, values))
    return (
        len(values) > 1
        and re.fullmatch(r"#? ?[^\W\d][\w ]*", first) is not None
        and any(all(map(trait, values)) and not trait(first) for trait in _TRAITS)
    )


def names_a_numbering(heading: str) -> bool:
    """Say whether 1, 2, 3 are to be expected below this heading."""
    return _NUMBERING.search(heading.casefold()) is not None


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).casefold())


def _sounds_like_heading(cell: str) -> bool:
    words = _words(cell)
    if not words or not re.fullmatch(r"#?[\w -]+(: ?\d*)?", cell):
        return False
    return _is_among(words[-1], _LAST_WORDS) or all(_is_among(word, _WORDS) for word in words)


def _is_among(word: str, known: str) -> bool:
    singulars = {word, word.removesuffix("s"), word.removesuffix("es"), re.sub("ies$", "y", word)}
    return not singulars.isdisjoint(known.split())


def _starts_a_series(first: str, values: Sequence[str]) -> bool:
    """Say whether a numbered first cell is followed by more: "Item 1", "Item 2", "Item 3"."""
    numbered = [value for value in values if re.search(r"\d", value)]
    return bool(re.search(r"\d", first)) and _words(first)[:1] in [_words(v)[:1] for v in numbered]
