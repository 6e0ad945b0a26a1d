import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from recipes.plots import plot_bars, plot_lines
from torchwsd.errors import ResourceError, UsageError


def texts(path):
    return {element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")}


def test_charts_show_their_names_and_values_as_text(tmp_path):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_bars(tmp_path / "bars.svg", {"$5 or $6": {"nouns": 61.25, "verbs": 50}, "<b>": {"verbs": 52.5}})
        plot_lines(tmp_path / "lines.svg", {"CRF": {1: 70, 2: 72}}, baselines={"first": 69}, x_label="steps")
    assert {"$5 or $6", "<b>", "nouns", "verbs", "61.2", "52.5"} <= texts(tmp_path / "bars.svg")
    assert {"CRF", "first", "steps"} <= texts(tmp_path / "lines.svg")


def test_mistakes_are_named(tmp_path, monkeypatch):
    with pytest.raises(UsageError, match=r"\.png"):
        plot_lines(tmp_path / "chart.txt", {"a": {1: 1}})
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ResourceError, match=r"torchwsd\[plot\]"):
        plot_lines(tmp_path / "chart.png", {"a": {1: 1}})
    assert not list(tmp_path.iterdir())
