"""Reads an HTML view back."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """`text` is what shows before any card opens; `words`, `levels` and `cards` describe the focusable words."""

    def __init__(self, html):
        super().__init__()
        self.text, self.words, self.levels, self.cards = "", [], [], []
        self.tags, self.attributes, self._open = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.attributes.update(attributes)
        classes = attributes.get("class", "").split()
        if tag != "meta":
            self._open.append(classes[0] if classes else tag)
        if attributes.get("tabindex") == "0":
            self.words.append("")
            self.cards.append([])
            self.levels.append(classes[1])

    def handle_endtag(self, tag):
        self._open.pop()

    def handle_data(self, data):
        if "wsd-card" in self._open:
            self.cards[-1].append(data)
        elif "wsd-text" in self._open:
            self.text += data
            if "wsd-word" in self._open:
                self.words[-1] += data
