"""Telling prose from the HTML, Markdown, addresses and footnote marks around it."""

from torchwsd.errors import UsageError

MARKUPS = ("auto", "none", "html", "markdown")


def check_markup(markup: str) -> None:
    if markup not in MARKUPS:
        raise UsageError(f"markup must be one of {', '.join(MARKUPS)}, not {markup!r}")
