"""Controls and text that several screens share."""
