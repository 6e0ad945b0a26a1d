"""What the scanner takes for markup, and what it leaves alone. No parser is needed for that."""

import json
import tracemalloc
from itertools import chain, pairwise, repeat

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from torchwsd.errors import UsageError
from torchwsd.text import prose_only
from torchwsd.text.chunks import LONGEST_CHUNK, Chunk, chunks
from torchwsd.text.markup import clean, scan
from torchwsd.text.markup.cursor import AHEAD


def read(text, markup="auto"):
    """The paragraphs as the parser sees them, with ¶ between them and @ for a stand-in."""
    cleaned = (clean(chunk.text, chunk.edits, "en")[0].text.strip() for chunk in chunks([(0, text)], markup))
    return "¶".join(filter(None, cleaned)).replace("xyz", "@").replace("Xyz", "@")


HTML = {
    "<i>I lost the game.</i>": "I lost the game.",
    '<a href="/home/page" class="link" title="a > b">Read on</a>': "Read on",
    "<P ALIGN=center>One<P>Two<ul><li>a cat<li>a dog</ul>": "One¶Two¶a cat¶a dog",
    "un<b>believ</b>able, the 1<sup>st</sup>": "unbelievable, the 1st",
    '<a href="a">Home</a><a href="b">about</a>': "Home about",
    "Fish &amp; chips&nbsp;at the caf&eacute;": "Fish & chips at the café",
    "So&#8212;it&#x27;s &amp;quot;hot&amp;quot;": 'So -- it\'s "hot"',
    "A<script>if (a<b) x = '</p>';</script> cat<style>p {color: red}</STYLE> sat": "A cat sat",
    "A <!-- hidden\n\nnote -->cat": "A cat",
    "Call <code>open(file)</code>.<pre>x = 1</pre>Done": "Call @.¶Done",
    'It rose.<sup class="ref"><a href="#n">&#91;1&#93;</a></sup> Then': "It rose. Then",
    "Good film.<br /><br />the end<br>of it<br>Bye": "Good film.¶the end of it¶Bye",
    "<table><tr><td>interest</td><td>rate</td></tr></table>": "interest¶rate",
    "<!DOCTYPE html>\n<title>Hi</title><p>A *big*\n\n      dog <x-y z>ran": "Hi¶A *big* dog ran",
    '<h2>Versions<a href="#v">¶</a></h2>': "Versions",
    "<name>Ann</name><city>Rome</city>": "Ann¶Rome",
    "<text><![CDATA[A cat]]></text>": "A cat",
    "Put a <script> in the head. It runs.": "Put a @ in the head. It runs.",
    "Usage: run <script>\nPick a <STYLE>. It runs.": "Usage: run @ Pick a @. It runs.",
    "The <b>price</b> tag fell": "The price tag fell",
    "Text.\n<script>\nvar table = 1;": "Text.",
    "one\n<em>\ntwo\n</em>\nthree": "one two three",
    f'A <img src="data:{"a>" * 20_000}" alt="x">cat': "A¶cat",
}
MARKDOWN = {
    "**Warning:** the _valve_ may ***leak*** or ~~burst~~.": "Warning: the valve may leak or burst.",
    'See [the *guide*](https://example.org/a_(b) "Title") and ![a cat](cat.png).': "See the guide and .",
    "[![Build](https://a.org/b.svg)](https://a.org) Fast": "Fast",
    "See [the guide][docs].\n\n[docs]: https://example.org/docs 'Docs'": "See the guide.",
    "Run `make install` or ``a ` b`` first.": "Run @ or @ first.",
    "Try this:\n```python\nx = 1\n\nprint(x)\n```\nIt works.": "Try this:¶It works.",
    "Try:\n\n~~~\nprint(table)\n~~~\nDone": "Try:¶Done",
    "Try:\n\n````\n```\ncode\n```\n````\nDone\n```\nnever closed": "Try:¶Done",
    "## Use\n\n    pip install it\n\n    import table\nDone": "Use¶Done",
    "Like so:\n\n    rows = table.head()\n": "Like so:",
    "# Interest ##\nRates rose\n\nTitle\n=====\nText": "Interest¶Rates rose¶Title¶Text",
    "Buy:\n- milk\n- [x] brown\n  bread\n\n    And more of it\n1. eggs": "Buy:¶milk¶brown bread¶And more of it¶eggs",
    "He wrote\n> the interest\n> rate fell\n>\n> > twice": "He wrote¶the interest rate fell¶twice",
    "a | b\n--|:-:\ninterest | `x|y`\nrate | c \\| d": "a¶b¶interest¶@¶rate¶c | d",
    "\ufeff---\ntitle: A post\ntags: [a]\n---\nText": "Text",
    "It rose.[^a]\n\n[^a]: A note.": "It rose.¶A note.",
    "A \\*star\\* {% include a.html %} for {{ user.name }}": "A *star* for @",
    f"![a](data:image/png;base64,{'A' * 40_000})A cat": "A cat",
}
ANY_TEXT = {
    "See https://example.org/docs/getting-started?a=1&b=2, or (www.example.org/help).": "See @, or (@).",
    "Write to first_last@example.co.uk or <sales@example.org>.": "Write to @ or @.",
    "It is in /var/log/error.log, ~/notes, ./run or src/main/app.py.": "It is in @, @, @ or @.",
    r"Open C:\Program Files\App\read.txt or \\server\share now.": "Open @ or @ now.",
    "Prices rose.[1] Wages[2, 3] fell.[a][citation needed] Rents² rose.4 So": "Prices rose. Wages fell. Rents rose. So",
    "见https://example.org/a。好": "见 @ 。好",
}
PROSE = [
    "If a<b and c>d, then x < y & AT&T <3 R&D; send <your name> or <name>.",
    "It is 2*3*4, a * b * c, snake_case_name, f***ing, *.txt or *.md, a 5* hotel, ~5 or ~6, ____.",
    "He said `hello' and `goodbye', ``so'' and ``on''. I don`t and can`t.",
    "`` Yes , '' he said , `` no . ''",
    "He and/or she ran 5 km/h on 1/2/2020, his/her/their way, 9 a.m./p.m., w/o TCP/IP @ noon, 5 m² in all.",
    "It was [sic] so [laughter][applause], [t]he end (really) in [1984].",
    "    Four score and seven years ago our fathers\n\n    brought forth on this continent",
    "They counted the\n# of cats in chapter\n12. Then he left\n- or so he said - for good.",
    "Give doses of\n> 5 mg | or less. An arrow <!-- points left.",
]


@pytest.mark.parametrize("cases", [HTML, MARKDOWN, ANY_TEXT], ids=["html", "markdown", "any"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"], ids=["lf", "crlf"])
def test_markup_is_read_as_its_prose(cases, line_end):
    found = {text: read(text.replace("\n", line_end)) for text in cases}
    assert [(text[:80], seen[:200]) for text, seen in found.items() if seen != cases[text]] == []


@pytest.mark.parametrize("text", PROSE)
def test_plain_prose_is_left_alone(text):
    assert list(chunks([(0, text)])) == list(chunks([(0, text)], "none"))


def test_tildes_between_scenes_hide_no_scene():
    assert read("One\n~~~\nTwo.\n\n~~~\n\nThree.\n\n~~~\n\nFour.") == "One¶Two.¶Three.¶Four."


def test_the_kind_can_be_named():
    text = "<b>A</b> *cat* <foo bar>\n\n    The dog sat down"
    assert read(text, "none") == "<b>A</b> *cat* <foo bar>¶The dog sat down"
    assert read(text, "html") == "A *cat*¶The dog sat down"
    assert read(text, "markdown") == "A cat <foo bar>"
    with pytest.raises(UsageError, match="auto, none, html, markdown"):
        read(text, "xml")


def test_prose_only_keeps_the_offsets():
    assert prose_only('<p id="bank">A `bank` bank') == " " * 13 + "A" + " " * 8 + "bank"


SIGNS = [
    *"<>&[]()`*_~|#\\/@!\"'=-:. \n\r\t{}²\u0301\u200b",
    *["<p>", "</p>", "<b>", "<br>", "<code>", "</code>", "<script>", "</script>", "<sup>", "</sup>", "<html>", "<!--"],
    *["-->", '<a href="', "&amp;", "&#0;", "&#x301;", "&shy;", "&#12;", "```", "\n\n", "- ", "> ", "# ", "    ", "---"],
    *["](", "[1]", "http://", "a.org", "C:", "bank", "It rose", "$$", "~~~", "\ufffc"],
]
soups = st.lists(st.sampled_from(SIGNS), max_size=40).map("".join)


def check(text, markup, cuts):
    found = list(chunks([(0, text)], markup))
    assert list(chunks([(0, text[a:b]) for a, b in pairwise([0, *sorted(cuts), len(text)])], markup)) == found
    assert "".join(part for part, _ in scan([text], markup)) == text
    assert all(left.end <= right.offset for left, right in pairwise(found))
    for chunk in found:
        assert chunk.text and chunk.text == text[chunk.offset : chunk.end]
        edges = [0, *(edge for edit in chunk.edits for edge in edit[:2]), len(chunk.text)]
        assert edges == sorted(edges)
        cleaned, stand_ins = clean(chunk.text, chunk.edits, "en")
        assert list(cleaned.starts) == sorted(cleaned.starts)
        assert all(cleaned.text[start:end].lower() == "xyz" for start, end in stand_ins)
        sent = Chunk(*json.loads(json.dumps(chunk)))
        assert clean(sent.text, sent.edits, "en") == (cleaned, stand_ins)


@settings(max_examples=150)
@given(soups, st.sampled_from(["auto", "html", "markdown"]), st.lists(st.integers(0, 100), max_size=4))
def test_any_soup_gives_chunks_in_order_however_it_arrives(text, markup, cuts):
    check(text, markup, cuts)


def test_the_edges_of_the_view_change_nothing():
    unit = "<p>A <b>cat</b> &amp; `x` at https://a.org/b and [a *dog*](a.md).[1]</p>\n```\ncode\n```\n<!-- c -->\n"
    count = 5 * AHEAD // len(unit)
    for shift in range(0, len(unit), 31):
        assert read("\n" * shift + unit * count) == "¶".join(["A cat & @ at @ and a dog."] * count)


def test_a_long_paragraph_is_cut_between_sentences_and_outside_tags():
    sentence = 'The <a title="One. Two">dog</a> barked.<sup>1</sup> '
    assert {part[-15:] for part in read(sentence * 300).split("¶")} == {"The dog barked."}


@pytest.mark.parametrize(
    ("opening", "unit"),
    [("<script>", "var a;"), ("```\n", "x = 1\n"), ("<!--", "a "), ('<img src="', "AAAA"), ("http://", "a/")],
)
def test_what_is_never_closed_takes_no_memory(opening, unit):
    pieces = chain(["Text.\n\n", opening], repeat(unit * 10_000, 100))
    tracemalloc.start()
    found = list(chunks((0, piece) for piece in pieces))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[0].text.strip() == "Text." and len(found) <= 2
    assert peak < 1_500_000


def test_a_page_on_one_line_is_read_lazily():
    endless = chain(["<html><body>"], repeat("<span>A dog barked.</span> "))
    first = next(chunks((0, piece) for piece in endless))
    assert first.text.startswith("A dog") and len(first.text) <= LONGEST_CHUNK
