"""The report: one page of HTML that needs no network and no script."""

from synth.export.report.page import render

__all__ = ["render"]
