"""Paper: does the paper's result hold?"""

from sdtr_ui import shell
from sdtr_ui.screens.paper import screen

shell.enter()
screen.draw()
