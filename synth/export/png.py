"""The dimensioned picture, as PNG."""

from synth.export.picture import review
from synth.result import Design


def render(design: Design) -> bytes:
    """The file's bytes."""
    return review.render(design, "png")
