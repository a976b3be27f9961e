"""Compression, encodings and line ends, which every format shares, on plain lines."""

import bz2
import codecs
import gzip
import io
import lzma
import tarfile

import pytest

from edlsh_store.cli.reading.model import InputError

NAMES = ["Reykjavík", "São Paulo", "007", "NA", "Washington, D.C.", '"Weird Al" Yankovic']
TEXT = "".join(name + "\n" for name in NAMES)

SAVED = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 le": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16 be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 2).encode(),
    "no last line end": lambda text: text[:-1].encode(),
    "ctrl-z at the end": lambda text: text.encode() + b"\x1a",
    "concatenated marks": lambda text: text.replace("\nNA", "\n\ufeffNA").encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip members": lambda text: (
        gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode())
    ),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_marked_forms_need_no_guess(read, small_blocks, form):
    reading = read("names.txt", SAVED[form](TEXT * 20))
    assert reading.texts == NAMES * 20
    assert reading.lines == list(range(1, 121))
    assert reading.notes == ""


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be"])
def test_a_guessed_encoding_is_reported(read, small_blocks, encoding):
    reading = read("names.txt", ("plain\n" * 30 + TEXT).encode(encoding))
    assert reading.texts[30:] == NAMES
    assert encoding in reading.notes and "--encoding" in reading.notes


@pytest.mark.parametrize(
    "text", ["„groß“ und Füße", "« été\xa0» l’œuvre", "ação", "Þórshöfn", "ÉCOLE £5 m²", "Jämsä"]
)
def test_western_text_passes_as_cp1252(read, text):
    assert read("a.txt", text.encode("cp1252")).texts == [text]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Москва\nКиев", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("Wrocław\nDąbrowa", "cp1250"),
        ("東京都\n大阪", "cp932"),
        ("北京市\n上海", "gbk"),
        ("서울\n부산", "cp949"),
        ("Montréal\nZürich", "mac-roman"),
        ("Montréal\nZürich", "cp850"),
    ],
)
def test_other_code_pages_need_the_flag(read, text, encoding):
    with pytest.raises(InputError, match=r"a\.txt, line 1: .*--encoding"):
        read("a.txt", text.encode(encoding))
    assert read("a.txt", text.encode(encoding), encoding=encoding).texts == text.split("\n")


@pytest.mark.parametrize("gap", [0, 40])
@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_mixed_encodings_are_refused(read, small_blocks, encodings, gap):
    content = "café\n".encode(encodings[0]) + b"plain\n" * gap + "olé\n".encode(encodings[1])
    line = 1 if encodings[0] == "cp1252" and not gap else gap + 2
    with pytest.raises(InputError, match=f"line {line}: .*--encoding"):
        read("a.txt", content)


def test_utf16_appended_to_utf8_is_refused(read):
    with pytest.raises(InputError, match=r"line 51: a NUL .*--encoding"):
        read("a.txt", b"plain text\n" * 50 + "more\n".encode("utf-16-le"))


def test_an_explicit_encoding_keeps_nuls(read):
    assert read("a.txt", b"a\0b\n", encoding="utf-8").texts == ["a\0b"]


def test_only_line_ends_split_lines(read):
    assert read("a.txt", "a\x0cb\x85c\u2028d\n").texts == ["a\x0cb\x85c\u2028d"]


def test_spaces_and_empty_lines_are_reported(read):
    reading = read("a.txt", "a\n\n b \n   \nc\t\n")
    assert (reading.texts, reading.lines) == (["a", "b", "c"], [1, 3, 5])
    assert "skipped 2 empty lines (first on line 2)" in reading.notes
    assert "around 2 strings, which --keep-spaces keeps (first on line 3)" in reading.notes


def test_spaces_can_be_kept(read):
    assert read("a.txt", " b \n  \n", keep_spaces=True).texts == [" b ", "  "]


def _tar():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("names.txt"))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\0", "damaged"),
        (b"{\\rtf1\\ansi names}", "rich-text"),
        (_tar(), "tar archive"),
        (b"one\0two\0three\0", "NUL"),
        (gzip.compress(TEXT.encode())[:-12], "cut short"),
        (gzip.compress(TEXT.encode())[:-8] + bytes(8), "damaged"),
        (lzma.compress(TEXT.encode())[:30] + bytes(200), "damaged"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_named(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read("names.txt", content)


def test_an_endless_line_is_refused(read, small_blocks, monkeypatch):
    monkeypatch.setattr("edlsh_store.cli.reading.decoding.LONG_LINE", 100)
    with pytest.raises(InputError, match=r"line 2: the text has more .* limit of 500"):
        read("a.txt", "short\n" + "x" * 1000, longest_text=500)


@pytest.mark.parametrize(
    "lines",
    [["> quoted", "reply"], ["@alice", "bob", "+1 555", "eve"], ["[INFO] up", "{x}"], ["[", "a"]],
)
def test_lines_that_resemble_other_formats_stay_lines(read, lines):
    assert read("a.txt", "\n".join(lines)).texts == lines


def test_a_table_read_as_lines_is_reported(read):
    table = "name,cc\nOslo,NO\nBern,CH\n"
    assert "--column" in read("a.txt", table).notes
    assert read("a.txt", table, input_format="text").notes == ""


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("小米 北京 谢谢 深圳 楼盘 广州 毛毛 杭州", "gbk"),
        ("北京", "gbk"),
        ("臺北 高雄 臺中 簫聲", "big5"),
        ("서울 부산 청주 천안 치킨", "cp949"),
        ("東京 大阪 店長 横浜", "euc-jp"),
    ],
)
def test_a_file_wholly_in_a_code_page_is_not_called_mixed(read, words, encoding):
    content = "".join(f"{word},1\n" for word in ["name", *words.split()]).encode(encoding)
    with pytest.raises(InputError, match="its code page"):
        read("a.csv", content, column="name")


def test_a_document_is_one_untrimmed_string(read, small_blocks):
    book = "  Chapter 1\n\n" + TEXT * 5 + "The end"
    reading = read("book.txt.gz", gzip.compress(book.encode()), input_format="document")
    assert (reading.texts, reading.payloads) == ([book], [{"name": "book.txt.gz"}])


def test_every_kind_of_space_is_trimmed(read):
    for space in filter(str.isspace, map(chr, range(0x10000))):
        for content in (f"{space}a\nb\n", f"a\n{space}b\n", f"a{space}\nb\n"):
            assert read("a.txt", content).texts == ["a", "b"]
