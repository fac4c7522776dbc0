"""What a chapter needs to take in its parameters, and to show sentences, tables and sliders."""

from ruinlib._page.answers import Answer, refine
from ruinlib._page.deficits import describe_ruin
from ruinlib._page.numbers import given, number
from ruinlib._page.parameters import chain, insurer, law, require, treaty
from ruinlib._page.quoting import literal
from ruinlib._page.sliders import Slider, explore
from ruinlib._page.start import start
from ruinlib._page.text import attempt, say, table, tabs
from ruinlib._page.walks import ruin_of_walk

__all__ = [
    "Answer",
    "Slider",
    "attempt",
    "chain",
    "describe_ruin",
    "explore",
    "given",
    "insurer",
    "law",
    "literal",
    "number",
    "refine",
    "require",
    "ruin_of_walk",
    "say",
    "start",
    "table",
    "tabs",
    "treaty",
]
