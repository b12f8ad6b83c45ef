"""A run's result, worked into what the screens say about it. Nothing here draws."""
