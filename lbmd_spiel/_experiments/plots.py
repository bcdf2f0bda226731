"""Draws learning curves for print. Import it only to draw, since Matplotlib is slow to import."""

import contextlib
import dataclasses
import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from lbmd_spiel._core.system.files import PathLike, atomic_writer
from lbmd_spiel._core.system.reports import printable
from lbmd_spiel._errors import InputError

_FORMATS = ("pdf", "svg", "png")
_STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.labelspacing": 0.4,
    "legend.handlelength": 3.8,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3.
    "ps.fonttype": 42,
    "svg.fonttype": "none",  # Text stays text.
}
_USERS_SETTINGS = ("font.family", "font.serif", "font.sans-serif")

# Neighbours differ in lightness. The three lengths share no factor, so no two curves look alike.
_COLOURS = ("#004488", "#dd9911", "#bb3355", "#44aadd", "#000000", "#229966", "#9955cc")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvPX<*>ph"
_MOST_MARKERS = 10
# Matplotlib draws lines at this height. Those that the legend lists lie above it, in its order.
_LINES = 2
_GUIDE = "slope \N{MINUS SIGN}1/4"

# In inches. A figure is at most as wide as a page's text, if it has up to three columns.
_WIDTHS, _COLUMN_WIDTH, _ROW_HEIGHTS = {1: 4.5, 2: 7.0}, 7 / 3, {1: 2.9, 2: 2.6}
_LETTERS_AN_INCH = 15  # in a legend
# A method that solves the game would flatten the others, so an axis spans at most this factor.
_DEEPEST = 1e-6


@dataclasses.dataclass(frozen=True)
class Curve:
    label: str
    x: np.ndarray  # [points]
    y: np.ndarray  # [points]
    band: np.ndarray | None = None  # [2, points]
    style: int = 0


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    """Applies our style and the user's fonts, and puts all their settings back afterwards."""
    settings: Any = matplotlib.rcParams
    fonts = {name: settings[name] for name in _USERS_SETTINGS}
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


class PrintFigure(Figure):
    """A figure that keeps its style when a user saves it, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=120)
        return image.getvalue()


class _LogTicks(ticker.LogLocator):
    """Puts ticks at powers of ten, and between them on an axis that has fewer than three."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted((vmin, vmax))
        for subs, fewest in ((1,), 3), ((1, 3), 4), ((1, 2, 5), 3):
            ticks = np.array(ticker.LogLocator(subs=subs, numticks=8).tick_values(low, high))
            if high > 4 * low and ((low <= ticks) & (ticks <= high)).sum() >= fewest:
                return ticks
        return ticker.MaxNLocator(5, steps=[1, 2, 5]).tick_values(low, high)


class _LogLabels(ticker.ScalarFormatter):
    """Writes all of an axis's ticks as decimals if they are short, and else with powers of ten."""

    def format_ticks(self, values: Any) -> list[str]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        if high < 2 * low or all(1e-3 <= tick < 1e4 for tick in values if low <= tick <= high):
            return [f"{tick:,.8g}" for tick in values]
        parts = (map(float, f"{tick:e}".split("e")) for tick in values)
        labels = (rf"${digits:g}{{\times}}10^{{{power:g}}}$" for digits, power in parts)
        return [label.replace(r"$1{\times}", "$") for label in labels]


def figure_format(path: PathLike) -> str:
    """Returns the format that a file's suffix names."""
    if (suffix := Path(path).suffix[1:].lower()) not in _FORMATS:
        raise InputError(
            f"Cannot tell a figure's format from {path}. End it in .pdf, .svg or .png."
        )
    return suffix


def require_folder_of(path: PathLike) -> None:
    if not (folder := Path(path).parent).is_dir():
        raise InputError(f"Cannot write {path}, as there is no folder {folder}. Create it first.")


@contextlib.contextmanager
def figure_of(
    path: PathLike | None, titles: Sequence[str], columns: int, caption: str = ""
) -> Iterator[list[Any]]:
    """Yields a panel for each title. Then it adds one legend, and writes the file if there is one.

    Titles, the labels of curves and the caption are drawn as they are, never as mathematics.
    """
    if path is not None:
        kind = figure_format(path)
        require_folder_of(path)
    rows, width = math.ceil(len(titles) / columns), _WIDTHS.get(columns, _COLUMN_WIDTH * columns)
    with _styled():
        figure = PrintFigure(layout="constrained")
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
        wrapped = [_wrapped(title, 0.85 * (width / columns - 0.4)) for title in titles]
        for panel, title in zip(panels, wrapped, strict=True):
            panel.set_title(title, parse_math=False)
        yield panels
        height = _ROW_HEIGHTS.get(columns, 2.0) + 0.15 * max(each.count("\n") for each in wrapped)
        figure.set_size_inches(width, rows * height + _add_legend(figure, caption, width))
    if path is not None:
        with atomic_writer(path) as file:
            figure.savefig(file, format=kind)


def _wrapped(text: str, inches: float) -> str:
    """Breaks a text into lines, at spaces and between a game's parameters where it can."""
    letters, lines = int(inches * _LETTERS_AN_INCH), [""]
    for word in re.split(r"(?<=[ ,(])", printable(text)):
        if len(lines[-1] + word.rstrip()) > letters:
            lines.append("")
        lines[-1] += word
    lines = [part for line in lines for part in textwrap.wrap(line, letters)]
    # A game's parameters often differ only at their end.
    return "\n".join(lines if len(lines) <= 6 else [*lines[:3], "...", *lines[-2:]])


def _add_legend(figure: Figure, caption: str, width: float) -> float:
    """Adds a legend under the panels, in as many columns as fit, and returns its height."""
    lines = [line for panel in figure.axes for line in panel.lines if line.zorder > _LINES]
    entries = {line.get_label(): line for line in sorted(lines, key=lambda line: -line.zorder)}
    title = "\n".join(_wrapped(line, 1.1 * width) for line in caption.splitlines())
    for columns in range(min(len(entries), 4), 0, -1):
        # Matplotlib would drop a label that starts with "_", so the texts are set afterwards.
        legend = figure.legend(
            entries.values(), "x" * len(entries), loc="outside lower center", ncols=columns
        )
        legend.set_title(title)
        legend.get_title().set(parse_math=False, multialignment="center")
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set(text=_wrapped(str(label), width - 0.7), parse_math=False)
        box = legend.get_window_extent()
        if columns == 1 or box.width / figure.dpi < width - 0.1:
            break
        legend.remove()
    return box.height / figure.dpi + 0.1


def draw_curves(panel: Any, curves: Sequence[Curve], x_label: str, y_label: str) -> None:
    """Draws curves and their bands, on a log x axis."""
    for curve in curves:
        style, colour = curve.style, _COLOURS[curve.style % len(_COLOURS)]
        panel.plot(
            curve.x,
            curve.y,
            label=curve.label,
            zorder=_LINES + 1 / (2 + style),
            color=colour,
            linestyle=_DASHES[style % len(_DASHES)],
            marker=_MARKERS[style % len(_MARKERS)],
            markerfacecolor="white" if style % 2 else colour,
            markevery=max(math.ceil(len(curve.x) / _MOST_MARKERS), 1),
        )
        if curve.band is not None and len(curve.x) == 1:
            panel.vlines(curve.x, *curve.band, color=colour, alpha=0.25, lw=5)
        elif curve.band is not None:
            panel.fill_between(curve.x, *curve.band, color=colour, alpha=0.14, lw=0)
    panel.set(xscale="log", xlabel=x_label, ylabel=y_label)
    # Matplotlib widens the axis of a single point, but not once an error bar has rounded it.
    if len(points := {x for curve in curves for x in curve.x}) == 1:
        panel.set_xlim(min(points) / 10, min(points) * 10)
    _set_log_ticks(panel.xaxis)


def draw_log_log(
    panel: Any, curves: Sequence[Curve], x_label: str, y_label: str, guide: bool = True
) -> None:
    """Draws curves on log axes, with a guide of slope -1/4 below their earlier half."""
    draw_curves(panel, curves, x_label, y_label)
    x, y = np.concatenate([(curve.x, curve.y) for curve in curves], axis=1)
    if not (y > 0).any():
        return  # An exact equilibrium has no logarithm.
    panel.set_yscale("log")
    _set_log_ticks(panel.yaxis)
    floor = _DEEPEST * y[y > 0].max()
    x, y, lowest = x[y >= floor], y[y >= floor], y[y > 0].min()
    if guide and x.min() < x.max():
        ends = np.array([x.min(), math.sqrt(x.min() * x.max())])
        line = (y * x**0.25)[x <= 1.2 * ends[1]].min() / 2 * ends**-0.25
        panel.plot(ends, line, color="0.4", lw=0.7, label=_GUIDE, zorder=_LINES + 1e-6)
        lowest = min(lowest, line[1])
    # The band of a few seeds can be vast, so it may widen the axis only so far.
    low, high = panel.get_ylim()
    panel.set_ylim(max(low, lowest / 3, floor), min(high, y.max() * 3))
    if hidden := [curve.label for curve in curves if (curve.y < floor).all()]:
        text = "\n".join(["Below the axis:", *(_wrapped(label, 2.2) for label in hidden)])
        panel.text(0.02, 0.02, text, transform=panel.transAxes, size=6, parse_math=False)


def draw_errors(panel: Any, curve: Curve, errors: np.ndarray) -> None:
    """Draws a bar of that length on each side of a curve's points, and makes room for them."""
    panel.errorbar(curve.x, curve.y, errors, fmt="none", color="black", elinewidth=0.8)
    if panel.get_yscale() == "log":
        low, high = panel.get_ylim()
        lowest = max((curve.y - errors).min(), low / 10)
        panel.set_ylim(min(low, lowest / 1.05), max(high, 1.05 * (curve.y + errors).max()))


def _set_log_ticks(axis: Any) -> None:
    axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(_LogLabels())
    axis.set_minor_formatter(ticker.NullFormatter())
