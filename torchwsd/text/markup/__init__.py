"""Telling prose from the HTML, Markdown, addresses and footnote marks around it.

The parsers that libraries offer keep a whole document, or give no positions inside a line. This one reads a stream.
"""

from torchwsd.text.markup.cleaned import clean
from torchwsd.text.markup.cursor import BREAK, STAND_IN, Edit
from torchwsd.text.markup.scanner import MARKUPS, check_markup, covered, prose_only, scan

__all__ = ["BREAK", "MARKUPS", "STAND_IN", "Edit", "check_markup", "clean", "covered", "prose_only", "scan"]
