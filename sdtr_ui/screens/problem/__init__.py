"""The Problem screen: one draft, seen as a form or as a file, and what it comes to."""
