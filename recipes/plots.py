"""Line and bar charts as image files. They need matplotlib, the extra `plot`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from torchwsd.errors import ResourceError, UsageError
from torchwsd.io.files import PathLike, replacing

_FORMATS = ("png", "svg", "pdf")
_GREY = "#777777"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")


def require_matplotlib() -> Any:
    """Call this before long work that ends in a plot."""
    try:
        import matplotlib.figure
    except ImportError as error:
        raise ResourceError("plots need matplotlib; run: pip install 'torchwsd[plot]'") from error
    return matplotlib


@contextmanager
def _chart(path: PathLike, title: str, x_label: str, y_label: str) -> Iterator[Any]:
    kind = Path(path).suffix[1:].lower()
    if kind not in _FORMATS:
        raise UsageError(f"cannot draw {path}; end its name with one of .{', .'.join(_FORMATS)}")
    matplotlib = require_matplotlib()
    # A dollar sign in a label is text, not a formula.
    with matplotlib.rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        # Without pyplot there is no window and no global state.
        figure = matplotlib.figure.Figure(figsize=(7.5, 4), layout="constrained")
        axes = figure.add_subplot(title=title, xlabel=x_label, ylabel=y_label, axisbelow=True)
        axes.set_prop_cycle(color=_COLOURS)
        axes.grid(axis="y", color="#E3E3E3")
        yield axes
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
        with replacing(path) as temporary:
            figure.savefig(temporary, format=kind, dpi=120)


def plot_lines(
    path: PathLike,
    lines: Mapping[str, Mapping[Any, float]],
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    baselines: Mapping[str, float] | None = None,
) -> None:
    """One line for each name, through its {x: y}; strings as x are evenly spaced. Baselines are level and dashed."""
    with _chart(path, title, x_label, y_label) as axes:
        for name, points in lines.items():
            axes.plot(list(points), list(points.values()), marker="o", markersize=3, label=name)
        for name, level in (baselines or {}).items():
            axes.axhline(level, color=_GREY, linestyle="--", linewidth=1, label=name)


def plot_bars(path: PathLike, bars: Mapping[str, Mapping[str, float]], *, title: str = "", y_label: str = "") -> None:
    """For each name its {group: height}, side by side within each group. Bars start at zero and show their value."""
    groups = list(dict.fromkeys(group for heights in bars.values() for group in heights))
    width = 0.88 / max(len(bars), 1)
    with _chart(path, title, "", y_label) as axes:
        for number, (name, heights) in enumerate(bars.items()):
            places = [groups.index(group) + (number - (len(bars) - 1) / 2) * width for group in heights]
            axes.bar_label(axes.bar(places, list(heights.values()), width, label=name), fmt="%.1f", fontsize=7)
        axes.set_xticks(range(len(groups)), groups)
