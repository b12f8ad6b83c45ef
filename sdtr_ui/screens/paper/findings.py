"""Our counts beside the paper's, as tables and sentences. Every word about our runs is computed."""

from collections.abc import Mapping, Sequence
from statistics import median

from sdtr_core import report
from sdtr_core.records import Result, Status
from sdtr_ui.runtime.job import Summary
from sdtr_ui.screens.paper.published import Counts, Example

METHODS = ("SDTR", "TR")


def table_one(example: Example, results: Mapping[str, Result]) -> report.Table:
    names = [f"{kind} calls, subproblem {j}" for kind in ("Function", "Gradient") for j in range(3)]
    names += ["All calls", "Coordination problems"]
    columns = []
    for method in METHODS:
        columns.append(_column(example.counts[method]))
        columns.append(_column(_counts(results[method])) if method in results else ["…"] * len(names))
    header = ("Table 1", *(f"{method} {who}" for method in METHODS for who in ("paper", "now")))
    return report.Table(header, list(zip(names, *columns, strict=True)), 1)


def at_the_start(example: Example, results: Mapping[str, Result]) -> tuple[str, str]:
    """Compare the methods from the paper's start, as a headline and the numbers behind it."""
    if failed := [name for name, result in results.items() if result.status is not Status.CONVERGED]:
        return "No comparison.", f"{' and '.join(failed)} did not converge. {results[failed[0]].message}"
    sdtr, tr = (results[method] for method in METHODS)
    share = sdtr.total_calls / tr.total_calls
    words = (
        f"It takes {share:.0%} of TR's calls, against the paper's {_published_share(example):.0%}, and "
        f"solves {sdtr.coordination_problems} coordination problems to TR's {tr.coordination_problems}."
    )
    if abs(sdtr.objective - tr.objective) > 1e-5 * max(1.0, abs(tr.objective)):
        words += " The two end at different minima."
    return f"From the paper's start, SDTR is {'the cheaper' if share < 1 else 'not the cheaper'}.", words


def wasted_trials(example: Example, results: Mapping[str, Result]) -> str:
    """Compare TR's trials for each accepted step with the paper's.

    Function calls beyond one for each gradient go to rejected steps and to corrections.
    """
    then, now = (sum(tr.function) / sum(tr.gradient) for tr in (example.counts["TR"], _counts(results["TR"])))
    return f"The paper's TR tries {then:.1f} points for each that it keeps; ours tries {now:.1f}."


def nearby(example: Example, summaries: Sequence[Summary]) -> tuple[str, str]:
    """Compare the methods from nearby starts. `summaries` has SDTR's and then TR's run from each."""
    pairs = [
        pair for pair in zip(summaries[::2], summaries[1::2], strict=False) if all(s.converged for s in pair)
    ]
    if not pairs:
        return "No comparison yet.", "There is no start from which both methods have converged."
    shares = [sdtr.calls / tr.calls for sdtr, tr in pairs]
    wins, starts = sum(share < 1 for share in shares), report.counted(len(pairs), "start")
    return (
        f"SDTR is the cheaper from {wins} of the {starts} where both converge.",
        f"It takes {min(shares):.0%} to {max(shares):.0%} of TR's calls, with a median of "
        f"{median(shares):.0%}. The paper's one run has {_published_share(example):.0%}.",
    )


def spread(example: Example, summaries: Sequence[Summary]) -> report.Table:
    rows = []
    for turn, method in enumerate(METHODS):
        runs = summaries[turn::2]
        good = [summary for summary in runs if summary.converged]
        calls, rounds = [s.calls for s in good], [s.coordination_problems for s in good]
        numbers = [min(calls), median(calls), max(calls), median(rounds)] if good else []
        *costs, coordination = [f"{number:,.0f}" for number in numbers] or ["…"] * 4
        paper = example.counts[method]
        cells = (*costs, str(paper.total), coordination, str(paper.coordination_problems))
        rows.append((method, f"{len(good)} of {len(runs)}", *cells))
    header = (
        "",
        "Converged",
        "Fewest calls",
        "Median",
        "Most",
        "Paper",
        "Median coordination problems",
        "Paper",
    )
    return report.Table(header, rows, 1)


def _published_share(example: Example) -> float:
    return example.counts["SDTR"].total / example.counts["TR"].total


def _counts(result: Result) -> Counts:
    return Counts(
        tuple(result.calls["function"]), tuple(result.calls["gradient"]), result.coordination_problems
    )


def _column(counts: Counts) -> list[str]:
    return [
        f"{n:,}" for n in (*counts.function, *counts.gradient, counts.total, counts.coordination_problems)
    ]
