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

    @property
    def edges_and_centre(self) -> Array:
        """The indices of the first, the middle and the last frequency."""
        return np.unique([0, len(self.s) // 2, len(self.s) - 1])

    def within(self, band: tuple[float, float]) -> "Network":
        """Return the network at its frequencies that lie in a band in Hz, edges included."""
        in_band = (self.frequencies >= band[0] * (1 - 1e-12)) & (self.frequencies <= band[1] * (1 + 1e-12))
        return Network(self.frequencies[in_band], self.s[in_band], self.impedances)


def scattering(voltages: Complex, currents: Complex, impedances: Sequence[float]) -> Complex:
    """Return S from any full set of solutions, against real reference impedances in ohms (theory 2.7).

    `voltages` and `currents` are (..., ports, solutions), in volts and inward amperes. S is (..., ports, ports).
    """
    root = np.sqrt(np.asarray(impedances, dtype=float))[:, None]
    incident, leaving = voltages / root + currents * root, voltages / root - currents * root
    return np.asarray(np.linalg.solve(incident.swapaxes(-1, -2), leaving.swapaxes(-1, -2)).swapaxes(-1, -2))


def renormalised(s: Complex, old: Sequence[float], new: Sequence[float]) -> Complex:
    """Change S, (..., ports, ports), from the `old` real references to the `new`, in ohms (theory 2.8)."""
    root, identity = np.sqrt(np.asarray(old, dtype=float))[:, None], np.eye(len(old))
    return scattering((identity + s) * root, (identity - s) / root, new)


def connect(blocks: Sequence[tuple[Complex, Sequence[int]]], outer: Sequence[int]) -> Complex:
    """Join networks by sub-network growth (Filipsson 1981; theory 2.9), giving S as (frequencies, outer, outer).

    Each block is S as (frequencies, terminals, terminals), with a node number for every terminal. A node has terminals
    on two blocks, which share a reference impedance, or has one and is among `outer`, which gives the order of the
    result's ports. Blocks are joined one at a time, so a chain of them costs in proportion to its length.
    """
    joined, nodes = blocks[0][0], list(blocks[0][1])
    for s, block_nodes in blocks[1:]:
        shared = [node for node in block_nodes if node in nodes]
        ours, theirs = ([node for node in side if node not in shared] for side in (nodes, block_nodes))
        joined = _star_product(
            _in_order(joined, nodes, ours + shared), _in_order(s, block_nodes, shared + theirs), len(shared)
        )
        nodes = ours + theirs
    return _in_order(joined, nodes, outer)


def _in_order(s: Complex, nodes: Sequence[int], wanted: Sequence[int]) -> Complex:
    order = np.array([nodes.index(node) for node in wanted])
    return s[:, order[:, None], order]


def _star_product(first: Complex, second: Complex, shared: int) -> Complex:
    """Join the last `shared` ports of one network to the first of another, by Redheffer's star product (theory 2.9)."""
    free = first.shape[-1] - shared
    echo, answer = first[:, free:, free:], second[:, :shared, :shared]
    driven = np.concatenate([first[:, free:, :free], echo @ second[:, :shared, shared:]], axis=2)
    onward = np.linalg.solve(np.eye(shared) - echo @ answer, driven)  # into the second, for a wave at each free port
    back = answer @ onward
    back[:, :, free:] += second[:, :shared, shared:]
    joined = np.concatenate(
        [first[:, :free, free:] @ back, second[:, shared:, :shared] @ onward], axis=1, dtype=complex
    )
    joined[:, :free, :free] += first[:, :free, :free]
    joined[:, free:, free:] += second[:, shared:, shared:]
    return joined


def _chain(a: Array, b: Array, c: Array) -> Complex:
    """Return the chain matrices (..., 2, 2) of a symmetric two-port."""
    a, b, c = np.broadcast_arrays(a + 0j, b, c)
    return np.stack([np.stack([a, b], axis=-1), np.stack([c, a], axis=-1)], axis=-2)


def series_chain(impedances: Array) -> Complex:
    """Return the chain matrix of each series impedance, in ohms."""
    return _chain(np.ones(1), impedances, np.zeros(1))


def shunt_chain(admittances: Array) -> Complex:
    """Return the chain matrix of each shunt admittance, in siemens."""
    return _chain(np.ones(1), np.zeros(1), admittances)


def line_chain(impedance: Array | complex, exponents: Array) -> Complex:
    """Return a line's chain matrix for each of the `exponents`, its propagation constant times its length."""
    return _chain(np.cosh(exponents), impedance * np.sinh(exponents), np.sinh(exponents) / impedance)


def transformer_chain(ratios: Array) -> Complex:
    """Return the chain matrix of each ideal transformer through which an impedance looks `ratios` times smaller."""
    turns = np.sqrt(ratios + 0j)
    return np.asarray(np.stack([1 / turns, turns], axis=-1)[..., None] * np.eye(2))


def chain_to_scattering(chain: Complex, impedance: float) -> Complex:
    """Convert chain matrices (..., 2, 2) to S, with both ports against one impedance in ohms (theory 2.7)."""
    far = np.broadcast_to(np.eye(2), chain.shape)
    voltages = np.stack([chain[..., 0, :], far[..., 0, :]], axis=-2)
    currents = np.stack([chain[..., 1, :], -far[..., 1, :]], axis=-2)
    return scattering(voltages, currents, [impedance] * 2)
