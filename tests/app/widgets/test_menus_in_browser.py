"""A menu that is open stays open when the server's answer to an earlier click arrives.

Streamlit replaces a widget whose key or position changes. So no menu's key may hold the problem's name, and
nothing that comes and goes may stand before a menu in its container.
"""

import pytest
from playwright.sync_api import expect

from tests.app.browsing import click, has_trace, select


class SlowServer:
    """Holds back what the page sends, so that a test decides when a rerun happens."""

    def __init__(self, page):
        self.held = None
        page.route_web_socket("**/stream", self.connect)

    def connect(self, socket):
        self.server = socket.connect_to_server()
        socket.on_message(
            lambda sent: self.server.send(sent) if self.held is None else self.held.append(sent)
        )

    def hold(self):
        self.held = []

    def release(self):
        held, self.held = self.held, None
        for sent in held:
            self.server.send(sent)


@pytest.fixture
def slow_server(page):
    return SlowServer(page)


def test_a_menu_of_the_sweep_stays_open_while_another_problem_arrives(page, slow_server):
    page.goto("/experiment")
    has_trace(page, "sweep", "TR")
    slow_server.hold()
    select(page, "Problem", "Lesson 3")
    page.get_by_role("combobox", name="and").fill("Penalty σ")
    option = page.get_by_role("option", name="Penalty σ").element_handle()
    slow_server.release()
    page.wait_for_function("document.querySelector('.st-key-sdtr-sweep .sdtr-chart').data[0].name === 'TR'")
    option.click()
    expect(page.get_by_text("The settings have changed")).to_be_visible()


def test_a_field_of_the_sweep_is_not_replaced_when_its_default_changes(page):
    """A replaced field stands beside its successor for a moment, and pushes Run along."""
    page.goto("/experiment")
    has_trace(page, "sweep", "TR")
    points = page.get_by_label("Points").element_handle()
    select(page, "and", "Penalty σ")
    page.wait_for_function("field => field.value === '5' || !field.isConnected", arg=points)
    assert points.evaluate("field => field.isConnected")


def test_the_menus_of_the_slice_stay_open_while_another_problem_arrives(page, slow_server):
    page.goto("/step_through")
    has_trace(page, "slice", "x")
    slow_server.hold()
    select(page, "Problem", "Lesson 3")
    page.get_by_role("button", name="Slice").click()
    menu = page.get_by_role("combobox", name="Up").element_handle()
    menu.click()
    slow_server.release()
    page.get_by_role("option", name="y", exact=True).click()
    assert menu.input_value() == "y"


def test_the_slice_stays_open_while_a_button_appears_beside_it(page, slow_server):
    page.goto("/step_through")
    has_trace(page, "slice", "infeasible")
    slow_server.hold()
    click(page, "slice", 1, 1)
    page.get_by_role("button", name="Slice").click()
    slow_server.release()
    expect(page.get_by_role("button", name="Usual start")).to_be_visible()
    assert page.get_by_role("combobox", name="Up").is_visible()
