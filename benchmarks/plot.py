"""Accuracy against speed."""

from collections.abc import Mapping
from pathlib import Path

from torchwsd.errors import ResourceError
from torchwsd.io.files import replacing


def draw(systems: Mapping[str, tuple[float, float, float]], path: Path) -> None:
    """`systems` gives each one's F1, tokens a second and memory."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ResourceError('the plot needs matplotlib; run: pip install ".[plot]"') from error

    figure = Figure(figsize=(6.4, 4), dpi=130, layout="constrained")
    axes = figure.subplots()
    for name, (f1, speed, _) in systems.items():
        axes.scatter(speed, f1, s=45, color="tab:gray" if "Lesk" in name else "tab:blue", zorder=2)
        axes.annotate(f"{name}, {f1:.1f}", (speed, f1), xytext=(7, 0), textcoords="offset points", va="center")
    axes.set(xlabel="tokens a second from raw text", ylabel="F1 on ALL", title="Accuracy against speed")
    axes.set_xlim(0, 1.35 * max(speed for _, speed, _ in systems.values()))
    axes.margins(y=0.1)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as temporary:
        figure.savefig(temporary, format="png")
