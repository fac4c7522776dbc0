"""What a chapter needs to take in its parameters, and to show sentences, tables and sliders."""

from ruinlib._page.numbers import given, number
from ruinlib._page.parameters import chain, insurer, require, treaty
from ruinlib._page.sliders import Slider, explore
from ruinlib._page.start import start
from ruinlib._page.text import attempt, literal, say, table, tabs

__all__ = [
    "Slider",
    "attempt",
    "chain",
    "explore",
    "given",
    "insurer",
    "literal",
    "number",
    "require",
    "say",
    "start",
    "table",
    "tabs",
    "treaty",
]
