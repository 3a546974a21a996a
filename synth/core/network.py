"""S-parameters over frequency, and the joining of networks (theory 2.7 to 2.9)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth.core.constants import Array, Complex, Real


@dataclass(frozen=True, eq=False)
class Network:
    """`s[f, i, j]` is the wave out of port i + 1 for a unit wave into port j + 1, with time as exp(+jωt)."""

    frequencies: Real  # (frequencies,) Hz
    s: Complex  # (frequencies, ports, ports)
    impedances: tuple[float, ...]  # each port's real reference, ohms

    def within(self, band: tuple[float, float]) -> "Network":
        """The network at those of its frequencies that lie in a band in Hz, edges included."""
        keep = (self.frequencies >= band[0] * (1 - 1e-12)) & (self.frequencies <= band[1] * (1 + 1e-12))
        return Network(self.frequencies[keep], self.s[keep], self.impedances)


def scattering(voltages: Complex, currents: Complex, impedances: Sequence[float]) -> Complex:
    """S from any full set of solutions, against real reference impedances in ohms (theory 2.7).

    `voltages` and `currents` are (..., ports, solutions), in volts and inward amperes. S is (..., ports, ports).
    """
    root = np.sqrt(np.asarray(impedances, dtype=float))[:, None]
    incident, leaving = voltages / root + currents * root, voltages / root - currents * root
    return np.asarray(np.linalg.solve(incident.swapaxes(-1, -2), leaving.swapaxes(-1, -2)).swapaxes(-1, -2))


def renormalised(s: Complex, old: Sequence[float], new: Sequence[float]) -> Complex:
    """S, (..., ports, ports), changed from the `old` real references to the `new`, both in ohms (theory 2.8)."""
    root, unit = np.sqrt(np.asarray(old, dtype=float))[:, None], np.eye(len(old))
    return scattering((unit + s) * root, (unit - s) / root, new)


def connect(blocks: Sequence[tuple[Complex, Sequence[int]]], outer: Sequence[int]) -> Complex:
    """Join networks by sub-network growth (Filipsson 1981; theory 2.9), giving S as (frequencies, outer, outer).

    Each block is S as (frequencies, terminals, terminals), with a node number for every terminal. A node has two
    terminals, which share a reference impedance, or has one and is among `outer`, which gives the order of the result's
    ports. Blocks are joined one at a time, so a chain of them costs in proportion to its length.
    """
    total, nodes = blocks[0][0], list(blocks[0][1])
    for s, more in blocks[1:]:
        size = len(nodes)
        nodes += more
        both = np.zeros((len(s), len(nodes), len(nodes)), dtype=complex)
        both[:, :size, :size], both[:, size:, size:] = total, s
        free = [i for i, node in enumerate(nodes) if nodes.count(node) == 1]
        inner = [i for i, node in enumerate(nodes) if nodes.count(node) == 2]
        swap = np.array([[i != j and nodes[i] == nodes[j] for j in inner] for i in inner], dtype=float)
        total = both[:, free][:, :, free]
        if inner:
            waves = np.linalg.solve(swap - both[:, inner][:, :, inner], both[:, inner][:, :, free])
            total = total + both[:, free][:, :, inner] @ waves
        nodes = [nodes[i] for i in free]
    order = [nodes.index(node) for node in outer]
    return total[:, order][:, :, order]


def _chain(a: Array, b: Array, c: Array) -> Complex:
    """The chain matrices (..., 2, 2) of a symmetric two-port."""
    a, b, c = np.broadcast_arrays(a + 0j, b, c)
    return np.stack([np.stack([a, b], axis=-1), np.stack([c, a], axis=-1)], axis=-2)


def series_chain(impedances: Array) -> Complex:
    """The chain matrix of each impedance in series, in ohms."""
    return _chain(np.ones(1), impedances, np.zeros(1))


def shunt_chain(admittances: Array) -> Complex:
    """The chain matrix of each admittance in shunt, in siemens."""
    return _chain(np.ones(1), np.zeros(1), admittances)


def line_chain(impedance: Array | complex, exponents: Array) -> Complex:
    """The chain matrix of a line, for each of its propagation constant times its length."""
    return _chain(np.cosh(exponents), impedance * np.sinh(exponents), np.sinh(exponents) / impedance)


def of_chain(chain: Complex, impedance: float) -> Complex:
    """S of chain matrices (..., 2, 2), with both ports against one impedance in ohms (theory 2.7)."""
    far = np.broadcast_to(np.eye(2), chain.shape)
    voltages, currents = (np.stack([chain[..., i, :], sign * far[..., i, :]], axis=-2) for i, sign in ((0, 1), (1, -1)))
    return scattering(voltages, currents, [impedance] * 2)
