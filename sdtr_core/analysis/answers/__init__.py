"""A run's result, worked into what the screens and the report say about it. Nothing here draws."""
