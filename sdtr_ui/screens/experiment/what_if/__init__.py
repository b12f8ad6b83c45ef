"""What if: the answer as one of the problem's parameters changes."""
