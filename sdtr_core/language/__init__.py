"""From a problem file or a typed statement to a `Problem`."""
