"""The Solve screen: a run played on live plots, and its result."""
