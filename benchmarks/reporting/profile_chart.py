"""A performance profile (Dolan and Moré, 2002) of the calls up to the first solved iterate, as SVG."""

from collections.abc import Sequence
from html import escape
from itertools import cycle
from math import ceil, log2

from benchmarks.harness.judging import Verdicts
from benchmarks.reporting.figures import ratio

LEFT, TOP, WIDTH, HEIGHT = 70, 20, 520, 340
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
DASHES = ("none", "8 3", "2 3")


def profile(verdicts: Verdicts, names: Sequence[str]) -> dict[str, list[tuple[float, float]]]:
    """For each solver, the corners of its curve: a factor over the best, and the share solved within it."""
    rows = [row for case, row in verdicts.items() if not case.ending]
    curves = {}
    for name in names:
        factors = sorted(factor for row in rows if (factor := ratio(row, name, names)))
        curves[name] = list({factor: rank / len(rows) for rank, factor in enumerate(factors, 1)}.items())
    return curves


def svg(verdicts: Verdicts, names: Sequence[str]) -> str:
    curves = profile(verdicts, names)
    doublings = ceil(log2(max((curve[-1][0] for curve in curves.values() if curve), default=1.0)) + 0.1)
    right, bottom = LEFT + WIDTH, TOP + HEIGHT
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {right + 170} {bottom + 55}" '
        'font-family="sans-serif" font-size="13"><title>Performance profile</title>',
        '<rect width="100%" height="100%" fill="white"/>',
        _text(LEFT + WIDTH / 2, bottom + 42, "calls to the first solved iterate, over the best solver's"),
        f'<g transform="rotate(-90)">{_text(-TOP - HEIGHT / 2, 18, "problems solved")}</g>',
    ]
    for power in range(0, doublings + 1, ceil(doublings / 10)):
        x = LEFT + WIDTH * power / doublings
        parts += [f'<path d="M{x:.1f} {TOP}V{bottom}" stroke="#ddd"/>', _text(x, bottom + 18, f"{2**power}")]
    for percent in range(0, 101, 20):
        y = bottom - HEIGHT * percent / 100
        parts += [
            f'<path d="M{LEFT} {y}H{right}" stroke="#ddd"/>',
            _text(LEFT - 6, y + 4, f"{percent}%", "end"),
        ]
    for place, (name, colour, dash) in enumerate(zip(names, cycle(COLOURS), cycle(DASHES))):
        stairs = "".join(
            f"H{LEFT + WIDTH * log2(factor) / doublings:.1f}V{bottom - HEIGHT * share:.1f}"
            for factor, share in curves[name]
        )
        key = TOP + 10 + 22 * place
        parts += [
            f'<path d="M{LEFT} {bottom}{stairs}H{right} M{right + 16} {key}h32" fill="none" '
            f'stroke="{colour}" stroke-width="2" stroke-dasharray="{dash}"/>',
            _text(right + 56, key + 4, name, "start"),
        ]
    return "\n".join([*parts, "</svg>\n"])


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'
