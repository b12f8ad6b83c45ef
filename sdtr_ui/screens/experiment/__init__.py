"""The Experiment screen: sweeps, pinned runs, a race with other solvers, and many starts."""
