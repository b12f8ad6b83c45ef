"""Numbers that are typed into an experiment's form."""

from math import isfinite

import streamlit as st

from sdtr_core import ProblemError
from sdtr_core.options import read_number


class Fields:
    """Text fields, where an empty one means its default. `fault` is the first that cannot be used."""

    def __init__(self) -> None:
        self.fault = ""

    def number(
        self, label: str, default: float, low: float, high: float, key: str, help: str = "", of: str = ""
    ) -> float:
        """Draw a field and return its number, which must be whole if `low` is an int.

        The field returns to its default when that changes, or the thing that it is a number `of`. Its key
        stays, since Streamlit shows a replaced widget beside the new one until the script ends.
        """
        shown, key = f"{default:.6g}", f"experiment.{key}.{label}"
        if st.session_state.get(f"{key}.default") != (of, shown):
            st.session_state[f"{key}.default"], st.session_state[key] = (of, shown), shown
        typed = st.text_input(
            label,
            placeholder=shown,
            help=help or None,
            autocomplete="off",
            key=key,
            persist_state="session",
            width=86 if help else 72,
        )
        try:
            value = read_number(label, typed.strip() or shown)
        except ProblemError as error:
            self.refuse(str(error).replace(f"Option `{label}`", f"“{label}”"))
            return default
        whole = isinstance(low, int)
        if isfinite(value) and low <= value <= high and (isinstance(value, int) or not whole):
            return value
        kind = "a whole number" if whole else "a number"
        self.refuse(f"“{label}” must be {kind} from {low:g} to {high:g}, not {value:g}.")
        return default

    def refuse(self, why: str) -> None:
        self.fault = self.fault or why
