"""The tree of subproblems, as HTML: the linking variables above, the subproblems below."""

from html import escape

from sdtr_core.language.typeset.shares import Share
from sdtr_ui.screens.problem.preview import colours


def tree(shares: list[Share], shown: range) -> str:
    """The subproblems that are not `shown` are folded into a leaf on each side."""
    leaves = [_node(number, shares[number], 5) for number in shown]
    folded = [_folded(range(1, shown.start)), *leaves, _folded(range(shown.stop, len(shares)))]
    below = f'<div class="sdtr-leaves">{"".join(f"<div>{leaf}</div>" for leaf in folded if leaf)}</div>'
    return f'<div class="sdtr-tree">{_node(0, shares[0], 16)}{below}</div>'


def _node(number: int, share: Share, most: int) -> str:
    names = list(share.variables)
    listing = ", ".join(name[:30] for name in names[:most]) or "no variables"
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    title = escape(f"{number} {share.name[:40]}")
    style = f"--tone: {colours.of(number)}"
    return f'<div class="sdtr-node" style="{style}"><b>{title}</b><br>{escape(listing)}{more}</div>'


def _folded(numbers: range) -> str:
    if not numbers:
        return ""
    return f'<div class="sdtr-node sdtr-folded">{len(numbers):,} more</div>'
