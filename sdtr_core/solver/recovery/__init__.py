"""What a run does when the termination test finds something, so as to go on if it can."""
