import io
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torchwsd.errors import DataError, UsageError
from torchwsd.io import decoding
from torchwsd.io.decoding import iter_text, read_text, split_lines

ENGLISH = "She didn’t pay €5 at the café — “naïve”, he said…\r\nZoë left Zürich at 20°C.\n"
CHINESE = "他在家里补衣服，我们去市场买菜。\n"
RUSSIAN = "Мы сидели на берегу реки и ждали поезда.\n"


def decode(data, encoding=None):
    return "".join(iter_text(io.BytesIO(data), encoding))


@pytest.mark.parametrize("text", [ENGLISH, CHINESE, CHINESE.strip(), RUSSIAN, "bank", "A bar 🍸 opened.\n"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_with_or_without_a_mark(text, codec, mark):
    assert decode((mark + text).encode(codec)) == text


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        (ENGLISH, "cp1252"),
        ("It’s here", "cp1252"),
        ("He said “so…”—“no”", "cp1252"),
        ("£5 for 3×4 m², ©2020, 5 µg", "cp1252"),
        ("Les élèves préfèrent l’été à la forêt, où ça brûle déjà.", "cp1252"),
        ("Größere Bäume stören über fünf Vögel, äußerte Jürgen müde.", "cp1252"),
        (CHINESE, "gbk"),
        ("中医", "gbk"),
        ("小镕和我们一起去北京。", "gbk"),
        ("lemma,sense\n花,flower\n", "gbk"),
    ],
)
def test_everyday_code_pages_need_no_option(text, codec):
    assert decode(text.encode(codec)) == text


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        (RUSSIAN, "cp1251"),
        ("Καθίσαμε στην όχθη του ποταμού.", "cp1253"),
        ("Usiedliśmy na łące, gdzie rosną żółte kwiaty.", "cp1250"),
        ("Řidič řekl, že přijede ještě před večeří, když může.", "cp1250"),
        ("Işıklar kapandı ve çocuklar dışarı çıktı.", "cp1254"),
        ("私たちは川の岸に座っていました。", "cp932"),
        ("私たちは川の岸に座っていました。", "euc-jp"),
        ("우리는 강가에 앉아서 기차를 기다리고 있었다.", "cp949"),
        ("我們坐在河邊等待火車到來。", "big5"),
        ("She didn’t go to the café.", "mac-roman"),
        ("She went to the café.", "cp850"),
    ],
)
def test_other_code_pages_are_asked_about_not_misread(text, codec):
    with pytest.raises(DataError, match="--encoding"):
        decode(text.encode(codec))
    assert decode(text.encode(codec), codec) == text


def test_a_stray_byte_in_utf8_is_reported_with_its_line():
    with pytest.raises(DataError, match=r"line 3: .*--encoding"):
        decode(ENGLISH.encode() + b"caf\xe9 au lait")
    with pytest.raises(DataError, match="line 20001: not valid utf-8"):
        decode(ENGLISH.encode() * 10_000 + b"caf\xe9 au lait")


@pytest.mark.parametrize(("tail", "codec"), [(CHINESE, "gbk"), (CHINESE, "utf-8"), (ENGLISH, "cp1252")])
@pytest.mark.parametrize("length", [(1 << 16) - 1, (1 << 17) - 3, 1 << 17])
def test_the_choice_waits_for_the_first_letter_beyond_ascii(tail, codec, length):
    text = " " * length + tail
    assert decode(text.encode(codec)) == text


@pytest.mark.parametrize(
    ("declared", "text", "codec"),
    [("GB2312", "镕", "gbk"), ("GB2312", CHINESE, "utf-8"), ("windows-1251", RUSSIAN, "cp1251")],
)
def test_xml_declarations_count_unless_the_file_was_converted(declared, text, codec):
    xml = f'<?xml version="1.0" encoding="{declared}"?><a>{text}</a>'
    assert decode(xml.encode(codec)) == xml


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_unicode_file_is_not_garbled_by_an_option_meant_for_another_file(codec):
    assert decode(CHINESE.encode(codec), "gbk") == CHINESE


@pytest.mark.parametrize(
    "data",
    [random.Random(0).randbytes(5000), bytes(100), b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"PK\x03\x04x", b"%PDF-1.7\n"],
    ids=["noise", "zeros", "png", "zip", "pdf"],
)
def test_binary_files_are_refused_by_name(tmp_path, data):
    (tmp_path / "thing.txt").write_bytes(data)
    with pytest.raises(DataError, match=r"thing\.txt is a binary file"):
        read_text(tmp_path / "thing.txt")


def test_missing_files_and_unknown_encodings(tmp_path):
    with pytest.raises(DataError, match=r"cannot read .*absent"):
        read_text(tmp_path / "absent")
    for name in ("klingon", "base64"):
        with pytest.raises(UsageError, match=name):
            decode(b"a", name)
    assert decode(b"") == ""


@given(st.lists(st.text("a\r\n\x85", min_size=1), max_size=8))
def test_lines_do_not_depend_on_where_pieces_are_cut(pieces):
    expected = [line.removesuffix("\n") for line in io.StringIO("".join(pieces), newline=None)]
    assert list(split_lines(pieces, "f")) == list(enumerate(expected, 1))


def test_size_limits(monkeypatch):
    monkeypatch.setattr(decoding, "MAX_LINE", 10)
    monkeypatch.setattr(decoding, "MAX_WHOLE", 10)
    with pytest.raises(DataError, match="line 2: longer than 10"):
        list(split_lines(["a\nbbbbbb", "bbbbbb"], "f"))
    with pytest.raises(DataError, match="more than 10 characters"):
        decoding.join_text(["bbbbbb", "bbbbbb"], "f")


@pytest.mark.parametrize(
    ("word", "codec"),
    [
        *((word, "cp1250") for word in ("břeh řeky", "więcej", "čamac", "pénzintézet őrző")),
        *((word, "cp949") for word in ("금융 기관", "은행")),
        *((word, "euc-jp") for word in ("金融機関", "銀行", "土手")),
        ("銀行", "iso2022_jp"),
    ],
)
def test_a_short_table_in_a_code_page_that_passes_for_another_is_asked_about(word, codec):
    with pytest.raises(DataError, match="--encoding"):
        decode(f"word,sense,gloss\nbank,firm,{word}\n".encode(codec))


def test_a_guess_is_named_once_and_a_doubt_comes_with_a_suggestion(tmp_path, caplog):
    (tmp_path / "a").write_bytes("the café".encode("cp1252"))
    assert read_text(tmp_path / "a") == read_text(tmp_path / "a") == "the café"
    (message,) = caplog.messages
    assert "Windows-1252" in message and "'café'" in message
    with pytest.raises(DataError, match="it may be cp949"):
        decode("금융 기관".encode("cp949"))


def test_chinese_whose_bytes_are_mostly_common_korean_syllables_too():
    text = "中医 使 动 出 吃 叫 带 平息 开通 想 成立\n" * 20
    assert decode(text.encode("gbk")) == text


@pytest.mark.parametrize(
    ("text", "written", "named"),
    [
        ("word,gloss\nbar,a café\n", "utf-8", "cp1252"),
        ("didn’t", "utf-8", "cp1250"),
        ("PÓŁ", "cp1250", "cp1250"),
        ("模", "gbk", "gbk"),
        ("茅", "gbk", "gbk"),
    ],
)
def test_an_encoding_named_for_another_file_spares_short_utf8(text, written, named):
    assert decode(text.encode(written), named) == text
