"""Evaluate and differentiate expressions."""
