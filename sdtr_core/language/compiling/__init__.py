"""From a `Statement` to a `Problem`: what its names mean, its expressions and its hierarchy."""
