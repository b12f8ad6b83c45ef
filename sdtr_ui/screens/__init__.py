"""One package for each screen, named as the user sees it."""
