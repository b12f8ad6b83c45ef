"""The tests for stopping, which change nothing, and the messages that a run ends with."""
