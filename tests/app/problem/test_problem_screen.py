"""The Problem screen without a browser."""

from sdtr_core import loads
from tests.app.headless import opened, words

ROOT_OF = 'minimize = "(x - sqrt(a))^2 + b"\n[parameters]\na = 4\nb = 0\n[variables]\nx = 1'


def test_a_problem_that_came_in_a_link_can_be_read_and_edited():
    app = opened("problem", loads(ROOT_OF))
    app.selectbox(key="editor.start").select("own").run()
    assert "Ready to solve" in words(app)
    assert app.text_area[0].value == "minimize (x - sqrt(a))^2 + b\nwhere\n  a = 4\n  b = 0\nstart x = 1"
