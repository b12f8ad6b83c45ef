"""The right half of the Problem screen, which shows how the draft was understood."""
