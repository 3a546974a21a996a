"""The one form in which advice is printed. Scripts may parse it, as docs/advice.md says."""

from synth.errors import Keys
from synth.models.kinds import Model
from synth.spec.change import has_bare_substrate, worded, written
from synth.spec.model import Spec

NOTHING = "None of the changes that were tried helps."


def tried(spec: Spec, change: Keys, model: Model, opening: str = "Tried") -> str:
    """Such as: Tried on the field model: set `ripple: 1 dB`, and remove `sections`."""
    fab = " Ask your fab whether it can keep to that." * any(key.startswith("rules.") for key in change)
    flag = " Give no other model in the call." * bool("model" in change and spec.origin.model)
    if any(key.startswith("substrate.") for key in change) and has_bare_substrate(spec):
        named = {f"substrate.{key}": name for key, name in written(spec, "substrate").items()}
        change = {key: value for key, value in (named | dict(change)).items() if value or key not in named}
    return f"{opening} on the {model.name} model: {worded(change)}.{fab}{flag}"
