"""Helpers for the tests that drive the app in Chromium."""

from playwright.sync_api import expect


def box(page, label):
    return page.get_by_role("textbox", name=label)


def radius(page):
    """The field that a user sees. After its problem changes, the old one stays hidden for a moment."""
    return page.get_by_role("textbox", name="Radius Δ", exact=True)


def press(page, name):
    page.get_by_role("button", name=name).click()


def is_stored(page, text):
    """Wait until the server has had the browser store this text."""
    stored = "Object.entries(localStorage).filter(([name]) => name !== 'sdtr/typing')"
    page.wait_for_function(f"text => {stored}.some(([, item]) => item.includes(text))", arg=text)


def chart(name):
    return f"document.querySelector('.st-key-sdtr-{name} .sdtr-chart')"


def has_trace(page, name, trace):
    page.wait_for_function(f"name => {chart(name)}?.data?.some(trace => trace.name === name)", arg=trace)


def place(page, name, x, y):
    """Where a point of a chart's first axes is on the screen."""
    return page.evaluate(
        f"""([x, y]) => {{
            const {{ xaxis, yaxis }} = {chart(name)}._fullLayout, box = {chart(name)}.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
        }}""",
        [x, y],
    )


def click(page, name, x, y):
    page.mouse.move(*place(page, name, x, y))
    expect(page.locator(".hovertext")).to_be_visible()
    page.mouse.down()
    page.mouse.up()


def select(page, label, option):
    page.get_by_role("combobox", name=label).first.fill(option)
    page.get_by_role("option", name=option).click()


def choose(page, name):
    page.get_by_test_id("stMain").get_by_text(name, exact=True).click()
