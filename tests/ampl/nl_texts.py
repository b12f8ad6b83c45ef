"""Small .nl files, written by hand from the specification."""


def nl(segments, variables=2, constraints=0, *, objectives=1, entries="0 0", defined=0, **lines):
    """A file with these segments, in which `;` ends a line. `lines` replaces header lines, as in `line7`."""
    header = [
        "g3 1 1 0",
        f"{variables} {constraints} {objectives} 0 0",
        *("0 1", "0 0", f"0 {variables} 0", "0 0 0 1", "0 0 0 0 0", entries, "0 0"),
        f"{defined} 0 0 0 0",
    ]
    header = [lines.get(f"line{number}", line) for number, line in enumerate(header, 1)]
    return "".join(f"{line.strip()}\n" for line in [*header, *segments.split(";")])


def objective(expression, x=0.5, y=2.0):
    """The file that minimises an expression of two free variables."""
    return nl(f"O0 0;{expression.replace(' ', ';')};x2;0 {x};1 {y};b;3;3")


# Maximise 3x + 2y - e² - 12.5z with e = x - 1, subject to 1 <= x + y <= 4 and xz >= 0.5, with z fixed at 2.
# On x + y = 4 the objective is x - 17 - (x - 1)², so x = 1.5, y = 2.5, and it is -15.75.
EVERY_SEGMENT = nl(
    "S4 1 scaling_factor;0 2.5;V3 1 0;0 1;n-1;C0;o2;v0;v2;C1;n0;O0 1;o16;o5;v3;n2;d1;0 1;x1;0 1;"
    "r;2 0.5;0 1 4;b;0 0 10;2 0;4 2;k2;2;3;J0 2;0 0;2 0;J1 2;0 1;1 1;G0 3;0 3;1 2;2 -12.5",
    variables=3,
    constraints=2,
    entries="4 3",
    defined=1,
)
COLUMNS, ROWS = "x\ny\nz\n", "least\ntotal\nprofit\n"
