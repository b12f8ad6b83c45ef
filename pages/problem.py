"""Problem: how do I enter my own, and what is its hierarchy?"""

from sdtr_ui import shell
from sdtr_ui.screens.problem import screen

shell.enter()
screen.draw()
