"""A problem in LaTeX, as it was typed."""
