"""The problem file: from its bytes to a `Statement`, and back."""
