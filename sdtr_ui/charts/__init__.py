"""Plotly figures that several screens share, and the component that draws them."""
