"""Helpers for the tests that run the app under Streamlit's `AppTest`, without a browser."""

from pathlib import Path

from streamlit.testing.v1 import AppTest

from sdtr_ui.widgets.picker import Own

APP = Path(__file__).parents[2] / "app.py"


def opened(page, problem):
    app = AppTest.from_file(APP, default_timeout=60)
    app.session_state["picker.own"], app.session_state["picker.choice"] = (
        {"own": Own(problem.name, "", None, problem)},
        "own",
    )
    return app.run().switch_page(f"pages/{page}.py").run()


def words(app):
    assert not app.exception
    return " ".join(element.proto.body for element in app.get("html"))
