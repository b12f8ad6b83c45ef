"""The Paper screen: its figures and its table, computed now."""
