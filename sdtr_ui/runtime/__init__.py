"""Solving on threads, within limits that let many users share one server. Nothing here imports Streamlit."""
