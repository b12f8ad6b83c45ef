"""What a run tells its caller: steps, what they saw, and the result."""
