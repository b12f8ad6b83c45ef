"""Take an uploaded .nl file, with its .col and .row files. It has no formulas to edit, so it is no draft."""

from collections.abc import Mapping
from pathlib import PurePath

import streamlit as st

from sdtr_core.exports.inputs import problem_text
from sdtr_core.interfaces.ampl.names import ENDINGS
from sdtr_core.interfaces.ampl.reader import read_nl
from sdtr_core.interfaces.ampl.segments import is_nl
from sdtr_core.language.places import PlacedError
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.widgets import picker

_OFFERED = "editor.nl-offered"


def takes(name: str, uploads: Mapping[str, bytes]) -> bool:
    return PurePath(name).suffix.lower() in (".nl", *ENDINGS) or is_nl(uploads[name])


def offer(name: str, uploads: Mapping[str, bytes]) -> None:
    """Add the model to the picker. A file of names is read with its model, and only checked here."""
    path = PurePath(name)
    beside = {
        PurePath(other).suffix.lower(): content
        for other, content in uploads.items()
        if PurePath(other).stem == path.stem
    }
    if path.suffix.lower() in ENDINGS:
        if ".nl" not in beside and not any(map(is_nl, beside.values())):
            raise PlacedError("it holds only names; choose it together with the .nl file of the same name")
        return
    problem = read_nl(uploads[name], APP_LIMITS, path.stem, beside).problem
    # With its names, the text may be too long to be read again from the browser.
    picker.offer(problem, "nl", stored=len(problem_text(problem)) <= APP_LIMITS.file_size)
    st.session_state[_OFFERED] = True


def was_offered() -> bool:
    """Whether a model has just been uploaded. Each upload counts once."""
    return st.session_state.pop(_OFFERED, False)
