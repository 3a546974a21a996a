"""The straight coupled sections: their dimensions by `cohn` and `field`, and their S-parameters."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from synth.constants import Complex, Real
from synth.electrical.lines import cascade
from synth.electrical.ripple import Prototype
from synth.errors import BuildError
from synth.section import refusal
from synth.section.invert import MAIN, Section, SectionModel, bounds, decode, encode, invert, lines_of, slopes
from synth.spec.dimensions import Dimensions, key
from synth.spec.model import Spec


def sections_of(dimensions: Dimensions) -> list[Section]:
    """From the centre outward."""
    return [Section(dimensions.widths(ring), dimensions.gaps(ring)) for ring in range(1, dimensions.rings + 1)]


def scattering(
    spec: Spec, model: SectionModel, dimensions: Dimensions, frequencies: Real, lossy: bool = False
) -> Complex:
    """Between the sections' ends. Terminals are the lines at −x from +y down, and then at +x."""
    lines = [lines_of(spec, model, section, lossy) for section in sections_of(dimensions)]
    lengths = dimensions.lengths
    return cascade(
        [(lines[ring - 1], lengths[ring - 1]) for ring in dimensions.order], frequencies, spec.line_impedances
    )


def by_cohn(spec: Spec, ideals: Sequence[Prototype]) -> Dimensions:
    """The paper's way: each section's targets, inverted through Cohn's capacitances."""
    return _dimensions(spec, "cohn", _inverted(spec, "cohn", ideals))


def by_field(spec: Spec, ideals: Sequence[Prototype]) -> Dimensions:
    """Every width and gap refined together on the field solution, with the ripple centred."""
    sections = _polished(spec, ideals, _inverted(spec, "field", ideals))
    for ring, section in enumerate(sections):
        refusal.check_section(spec, "field", [ideal.strengths[ring] for ideal in ideals], section, reached=True)
    return _dimensions(spec, "field", sections)


def widest(spec: Spec, dimensions: Dimensions) -> float:
    """The widest line or feed, which sets the first higher mode."""
    return max(*refusal.feed_widths(spec), *(max(section.widths) for section in sections_of(dimensions)))


def band_points(spec: Spec, count: int) -> Real:
    """An odd number of frequencies from edge to edge, or the one frequency of a spec that has no band."""
    return np.linspace(*spec.band, count if spec.band[1] > spec.band[0] else 1)


def _inverted(spec: Spec, model: SectionModel, ideals: Sequence[Prototype]) -> list[Section]:
    sections = []
    for strengths in zip(*(ideal.strengths for ideal in ideals), strict=True):
        start = invert(spec, "cohn", strengths)[0] if model == "field" and spec.geometry == "edge" else None
        section, reached = invert(spec, model, strengths, start)
        refusal.check_section(spec, model, strengths, section, reached)
        sections.append(section)
    return sections


def _dimensions(spec: Spec, model: SectionModel, sections: Sequence[Section]) -> Dimensions:
    lengths = [1 / (4 * spec.centre * lines_of(spec, model, section).delays.mean()) for section in sections]
    values = {}
    for ring, section in enumerate(sections, 1):
        for line, width in enumerate(section.widths, 1):
            values[key(f"W{line}", ring)] = width
            if line < spec.lines:
                values[key(f"S{line}", ring)] = section.gaps[line - 1]
        if ring == 1:
            values["P"] = 2 * sum(lengths) - lengths[0]
        if ring < len(sections):
            values[f"L_{ring}"] = lengths[ring - 1]
    return Dimensions.of(values)


def _polished(spec: Spec, ideals: Sequence[Prototype], sections: Sequence[Section]) -> list[Section]:
    """Take out what inverting each section alone leaves: three lines, or unequal mode speeds, bend the response."""
    rings = len(sections)
    frequencies = band_points(spec, 40 * rings + 1)
    wanted = np.column_stack([ideal.coupling(frequencies / spec.centre) for ideal in ideals])
    start = np.concatenate([encode(spec, section) for section in sections])
    spread = 1 / np.sqrt(len(frequencies))

    def decoded(unknowns: Real) -> list[Section]:
        return [decode(spec, part) for part in np.split(unknowns, rings)]

    def residuals(unknowns: Real) -> Real:
        waves = scattering(spec, "field", _dimensions(spec, "field", decoded(unknowns)), frequencies)[:, :, MAIN]
        coupled, isolated = waves[:, 0 : spec.lines : 2], waves[:, spec.lines :: 2]
        couplings = -20 * np.log10(np.abs(coupled))
        centring = (couplings.max(axis=0) + couplings.min(axis=0)) / 2 - spec.couplings
        shape = couplings - wanted - (couplings - wanted).mean(axis=0)
        leaks = np.column_stack([isolated / coupled, waves[:, MAIN]]).ravel() * spread
        # The last term holds still what the band cannot see, such as the outer sections of a narrow-band design.
        return np.concatenate(
            [centring, 0.1 * spread * shape.ravel(), leaks.real, leaks.imag, 1e-3 * (unknowns - start)]
        )

    low, high = (np.tile(end, rings) for end in bounds(spec))
    fit = least_squares(
        residuals, start, lambda x: slopes(residuals, x), (low, high), ftol=1e-3, xtol=1e-6, max_nfev=12
    )
    miss = np.abs(fit.fun[: len(ideals)]).max()
    if miss > 0.005:
        raise BuildError(
            f"on this stack the refined coupling stays {miss:.2f} dB from its target. "
            "Ask for a weaker coupling or a narrower band, or use dielectrics of more alike er.",
            "coupling",
        )
    return decoded(fit.x)
