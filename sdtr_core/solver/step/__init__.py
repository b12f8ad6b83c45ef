"""Problem (6). The rest of the solver knows only `model` and the `StepSolver` of `interface`."""
