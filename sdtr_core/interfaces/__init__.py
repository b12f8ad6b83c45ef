"""The ways in which other software calls the solver."""
