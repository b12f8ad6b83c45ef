"""The problem that a user is writing, and what it amounts to. Nothing here imports Streamlit."""
