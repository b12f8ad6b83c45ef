"""The one place that calls, counts and caches the functions; finite differences; scaling."""
