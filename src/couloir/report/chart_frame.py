"""What all charts share: their look, and how they become SVG inside the page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, ScalarFormatter

from couloir.language import local
from couloir.report.style import INK, MUTED, money

HUES = ("Blues", "Oranges", "Greens", "Purples", "Reds", "Greys")
_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
_FIXED_SPACES = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
MONEY_TICKS = FuncFormatter(lambda value, _: money(value))


class _LocalTicks(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return local(super().__call__(x, pos))

    def get_offset(self) -> str:
        return local(super().get_offset())


@contextmanager
def styled(name: str, size: tuple[float, float]) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": name}), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        yield Figure(size, layout="constrained")


@contextmanager
def panels(name: str, size: tuple[float, float], target: io.StringIO, count: int) -> Iterator[list[Axes]]:
    with styled(name, size) as figure:
        yield list(figure.subplots(1, count, squeeze=False)[0])
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), ScalarFormatter):
                axis.set_major_formatter(_LocalTicks())
        # Left to `savefig`, the layout would come with a trial drawing of the whole figure.
        FigureCanvasSVG(figure)
        figure.set_dpi(72)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(target, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


@contextmanager
def chart(name: str, size: tuple[float, float], target: io.StringIO) -> Iterator[Axes]:
    with panels(name, size, target, 1) as (axes,):
        yield axes


def inline(target: io.StringIO) -> str:
    """The SVG without what only a file of its own needs."""
    svg = target.getvalue()
    svg = re.sub(r"<defs>\s*<style.*?</style>\s*</defs>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", svg)


def short(text: str, most: int = 28) -> str:
    printable = "".join(letter if letter.isprintable() or letter in _FIXED_SPACES else " " for letter in text)
    return printable if len(printable) <= most else printable[: most - 1] + "…"
