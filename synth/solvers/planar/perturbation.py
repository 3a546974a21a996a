"""What a small change of shape does to a solved piece, from the fields that it already has (theory 4.43 to 4.46).

To first order the currents stay as they are. An edge that moves then counts by the charge and the current that crowd
at it, and a via by the field on its wall. So one solve gives the slopes of every dimension.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from synth.catalog.stack import Stack
from synth.core.constants import EPS0, MU0, Complex, Real
from synth.geometry.strips import Strip
from synth.solvers.planar import kernel, line_terms
from synth.solvers.planar.medium import Medium, Plates, via_growth
from synth.solvers.planar.mesh import Mesh, fractions, offset_edge
from synth.solvers.planar.pieces import Piece, UniformSection, uniform_sections
from synth.solvers.planar.quadrature import as_complex
from synth.solvers.section import field

_SAMPLES = (np.arange(3) + 0.5) / 3  # along a cell's outer side, where its move is measured; chosen


@dataclass(frozen=True, eq=False)
class Boundary:
    """The fields at a solved piece's edges and vias, on its n basis vectors. A first axis of two is for P and for M."""

    piece: Piece
    stack: Stack
    medium: Medium
    mesh: Mesh
    sections: Sequence[line_terms.SectionSlices]
    on_slices: Real  # (2, slices, n) each slice's net outflow, and its mean current
    on_edges: Real  # (2, slices, left and right, n) the same of its two outermost cells
    of_vias: Real  # (2, vias, 3, n, n) the slopes of P and M against each via's x, y and radius

    def sections_in(self, moved: Piece) -> list[line_terms.SectionSlices]:
        """Return `sections` with the strips of a piece that has the same port planes and nearly the same shape."""
        sections = uniform_sections(moved)
        is_alike = [len(new.strips) for new in sections] == [len(old.section.strips) for old in self.sections]
        known = sections if is_alike else sections[: len(moved.port_planes)]
        changed = [
            replace(old, section=replace(old.section, strips=new.strips))
            for old, new in zip(self.sections, known, strict=False)
        ]
        return [*changed, *self.sections[len(changed) :]]

    def change_to(self, moved: Piece, sections: Sequence[line_terms.SectionSlices]) -> Real:
        """Return what P and M gain in such a piece, with those sections, as (2, n, n)."""
        weights = self._weights * self._outward_moves(moved)
        fields = self.on_edges.reshape(2, -1, self.on_edges.shape[-1])
        change = fields.swapaxes(1, 2) @ (weights.reshape(2, -1, 1) * fields)
        for part, changed in zip(self.sections, sections, strict=True):
            if changed.section.strips != part.section.strips:
                electric, magnetic = self._lacking(part.section, changed.section.strips)
                change[0] += part.assemble(electric, part.for_charge, self.on_slices[0])
                change[1] += part.assemble(magnetic, part.for_current, self.on_slices[1])
        if len(moved.vias):
            before, after = (grown_vias(piece, self.stack) for piece in (self.piece, moved))
            nearest = np.linalg.norm(before[:, None] - after, axis=2).argmin(axis=1)
            change += np.tensordot(self.of_vias, after[nearest] - before, ((1, 2), (0, 1)))
        return np.asarray(change)

    @cached_property
    def _sides(self) -> tuple[Complex, Complex]:
        """Where the outer side of each slice's outermost cells starts and ends, each (slices, left and right)."""
        edges = as_complex(self.mesh.nodes[:, [0, -1]])
        return edges[self.mesh.first], edges[self.mesh.first + 1]

    @cached_property
    def _weights(self) -> Real:
        """The factors of (theory 4.44) on each outermost cell, (2, slices, left and right), for a move of 1 mm."""
        areas = np.abs(self.mesh.areas.sum(axis=2)[:, [0, -1]])  # grown edges can turn a very short slice inside out
        lengths = np.abs(np.subtract(*self._sides))
        factors = np.array([np.full_like(areas, 1 / self.medium.er), lengths**2])
        return np.asarray(-_edge_factor(self.mesh.across) * factors / np.maximum(areas, 1e-30))

    def _outward_moves(self, moved: Piece) -> Real:
        """Return how far the copper grows past each outermost cell, as (slices, left and right) in mm."""
        moves = np.zeros((len(self.mesh.first), 2))
        for index, (before, after) in enumerate(zip(self.piece.segments, moved.segments, strict=True)):
            if np.array_equal(before.ribs, after.ribs):
                continue
            slices = self.mesh.segment == index
            for side, outward in enumerate((1, -1)):
                start, end = (points[slices, side, None] for points in self._sides)
                old, new = (
                    _to_the_left(offset_edge(ribs[:, side], outward * self.mesh.grown[index]), start, end)
                    for ribs in (before.ribs, after.ribs)
                )
                moves[slices, side] = outward * (old - new)
        return moves

    def _lacking(self, section: UniformSection, strips: tuple[Strip, ...]) -> tuple[Real, Real]:
        """Return what the moves of its edges miss of a cross-section's true change, for P and M (theory 4.45)."""
        before, after = (field.solve(self.stack, lines) for lines in (section.strips, strips))
        old, new = (np.array([strip[:2] for strip in lines]) for lines in (section.strips, strips))
        widths = np.diff(old) + 2 * self.mesh.grown[[segment for segment, _, _ in section.intervals], None]
        weights = _edge_factor(self.mesh.across) * (new - old) * (-1, 1) / (fractions(self.mesh.across)[1] * widths)

        def by_edges(plates: Plates) -> Real:
            shares = line_terms.as_meshed(self.mesh, section, plates)[1].reshape(len(old), -1, len(old))[:, [0, -1]]
            return np.asarray(-np.einsum("le,lei,lej->ij", weights, shares, shares))

        electric = EPS0 * (np.linalg.inv(after.capacitance) - np.linalg.inv(before.capacitance))
        magnetic = (after.inductance - before.inductance) / MU0
        return electric - by_edges(self.medium.electric) / self.medium.er, magnetic - by_edges(self.medium.magnetic)


def grown_vias(piece: Piece, stack: Stack) -> Real:
    """Return a piece's vias as the equivalent medium has them (theory 4.4)."""
    return np.asarray(piece.vias + np.outer(via_growth(stack.copper, piece.via_clearances), [0, 0, 1]))


@cache
def _edge_factor(across: int) -> float:
    """Return the κ of (theory 4.44), with which these cells give a lone, narrow strip its exact slope."""
    edges = fractions(across)
    share = kernel.potential_coefficients(Plates(100.0, (50.0,)), edges[None], np.zeros(1, dtype=int))[1][0, 0]
    return float(edges[1] / (2 * math.pi * share**2))


def _to_the_left(edge: Real, starts: Complex, ends: Complex) -> Real:
    """Return how far some short lines lie to the left of an edge, which is taken to run on past both its ends."""
    corners = as_complex(edge)
    corners = corners[np.append(True, np.abs(np.diff(corners)) > 1e-7)]
    sides = np.diff(corners)
    places = ((starts + (ends - starts) * _SAMPLES)[..., None] - corners[:-1]) / sides  # in each side's own length
    along = np.clip(places.real, [-np.inf, *[0.0] * (len(sides) - 1)], [*[1.0] * (len(sides) - 1), np.inf])
    nearest = np.abs((places - along) * sides).argmin(axis=-1, keepdims=True)
    return np.asarray(np.take_along_axis(places.imag * np.abs(sides), nearest, -1).mean(axis=(1, 2)))
