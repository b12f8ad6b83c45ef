"""Two users of one process, whose problems have the same name."""

import pytest
from streamlit.testing.v1 import AppTest

from sdtr_core import Options, loads
from sdtr_core.exports import link
from tests.app.headless import APP, words


def user(variable=None, least=0, radius=None):
    app = AppTest.from_file(APP, default_timeout=60)
    app.session_state["player.speed"] = "No waiting"
    if variable:
        text = f'name = "Homework"\nminimize = "({variable} - {least})^2"\n[variables]\n{variable} = 0'
        app.query_params["run"] = link.write(loads(text), [Options(method="tr", radius=radius)])
    return app.run()


def radius(app):
    return next(field.value for field in app.text_input if field.label == "Radius Δ")


def test_each_user_has_their_own_problem_settings_and_answer(wait_until):
    first, second = user("apples", 3, 0.5), user("pears", 7, 2.0)
    wait_until(lambda: all("All calls" in words(app.run()) for app in (first, second)))
    for app, own, other, least, typed in (
        (first, "apples", "pears", 3, "0.5"),
        (second, "pears", "apples", 7, "2"),
    ):
        (record,) = app.session_state["player.playback"].records
        assert record.result.x == {own: pytest.approx(least)}
        assert own in words(app) and other not in words(app)
        assert radius(app) == typed

    newcomer = user()
    assert "Homework (yours)" in first.selectbox(key="picker.choice").options
    assert not any("Homework" in title for title in newcomer.selectbox(key="picker.choice").options)
    assert not newcomer.session_state["player.playback"].started
