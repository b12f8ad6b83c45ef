"""How `sdtr app FILE` hands its problem to the app, which runs in the same process.

The command line alone sets it, so nothing that a browser sends can name a file.
"""

from sdtr_core.problem.problem import Problem

problem: Problem | None = None
