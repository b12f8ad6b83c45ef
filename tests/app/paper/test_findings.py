"""The Paper screen's comparison of our runs with the published ones."""

from dataclasses import replace

import numpy as np

from sdtr_core.records import Status
from sdtr_ui.runtime.job import Summary
from sdtr_ui.screens.paper import findings
from sdtr_ui.screens.paper.published import EXAMPLES


def test_the_papers_totals_add_up_and_the_finding_follows_the_runs():
    totals = [counts.total for example in EXAMPLES.values() for counts in example.counts.values()]
    assert totals == [336, 558, 229, 672]
    runs = [Summary(Status.CONVERGED, calls, 1, 0.0, np.zeros(1)) for calls in (50, 100, 120, 100, 1, 100)]
    runs[4] = replace(runs[4], status=Status.STALLED)
    lead, words = findings.nearby(EXAMPLES["Propane"], runs)
    assert "1 of the 2 starts" in lead and "50% to 120%" in words
