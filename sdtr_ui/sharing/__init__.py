"""Links, downloads, and run files opened again."""
