"""The tolerances that the fab drawing allows, and a warning where they are not those of the yield."""

from dataclasses import asdict, replace

from synth.catalog.fabs import Tolerances, usual_tolerances
from synth.geometry.board.board import Board
from synth.spec.spec import Spec


def on_drawing(spec: Spec, board: Board) -> Tolerances:
    """The yield's. But nothing is made exactly, so one that the drawing states is the usual one in place of zero.

    It states that of εr by ordering a laminate, which comes within its maker's tolerance.
    """
    usual = usual_tolerances(board.buildup, spec.fab, bool(spec.connector))
    given = spec.tolerances
    stated = ["etch", "er", "thickness", "registration"] + ["copper"] * bool(board.buildup.stack.copper)
    stated += ["drill_position", "drill_size"] * bool(board.tuning_vias)
    return replace(given, **{name: getattr(usual, name) for name in stated if not getattr(given, name)})


def _amount(name: str, value: float) -> str:
    return {"er": f"{value:g}", "thickness": f"{100 * value:.3g} %"}.get(name, f"{1e3 * value:.4g} µm")


def both_yields(spec: Spec, own: Tolerances, drawn: Tolerances, yields: tuple[float, float]) -> str:
    """`yields` are for the spec's `own` tolerances, and for those `drawn`."""
    differing = {name: value for name, value in asdict(drawn).items() if value != getattr(own, name)}
    allowed = ", ".join(f"{name} ±{_amount(name, value)}" for name, value in differing.items())
    return (
        f"{spec.origin.locate('tolerances')}: the yield is {100 * yields[0]:.1f} % with the spec's tolerances, but "
        f"{100 * yields[1]:.1f} % with the drawing's. No board is exact, so where the spec has zero the drawing allows "
        f"{allowed}. To make the two agree, give that under `tolerances`, or what your fab can hold."
    )
