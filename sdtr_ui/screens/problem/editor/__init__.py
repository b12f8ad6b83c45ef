"""The left half of the Problem screen, where the draft is edited."""
