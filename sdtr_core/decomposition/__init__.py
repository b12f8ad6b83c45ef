"""Find and check a hierarchy, from which function reads which variable."""
