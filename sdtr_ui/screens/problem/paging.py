"""Show a long list one page at a time."""

import streamlit as st


def choose(noun: str, count: int, size: int, key: str) -> slice:
    """Which of `count` things to show. A list that fits on one page gets no widget."""
    if count <= size:
        return slice(0, count)
    pages = range(-(-count // size))
    if st.session_state.get(key, 0) not in pages:
        st.session_state[key] = pages[-1]
    page = st.selectbox(
        noun,
        pages,
        format_func=lambda page: f"{noun} {page * size + 1:,} to {min(count, page * size + size):,}",
        key=key,
        label_visibility="collapsed",
        width=260,
    )
    return slice(page * size, min(count, page * size + size))
