"""Tables of data and the sets made from them, and the loops and indices that run over those sets."""
