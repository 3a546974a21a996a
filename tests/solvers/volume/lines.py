"""Straight lines as layouts, for cases whose answer is known."""

from synth.catalog.stack import Dielectric, Stack
from synth.geometry.layout import Layout, Port, Trace

COPPER = 0.03556


def straight(edges, length, impedances=None, levels=None, start=None):
    """Lines along x, each from its (upper, lower) edge. The ports at −x come first."""
    ends = (-length / 2, length / 2) if start is None else (start, start + length)
    traces = tuple(
        Trace(tuple(((x, upper), (x, lower)) for x in ends), levels[line] if levels else 0)
        for line, (upper, lower) in enumerate(edges)
    )
    ports = []
    for x, angle in zip(ends, (180, 0), strict=True):
        for line, (upper, lower) in enumerate(edges):
            impedance = impedances[len(ports)] if impedances else 50.0
            role = "input" if angle else "through"
            ports.append(Port(len(ports) + 1, role, line, x, (upper + lower) / 2, angle, upper - lower, impedance))
    return Layout(traces, (), tuple(ports))


def matched_section():
    """The paper's three lines with the widths that match them all, a quarter wave long at 1.85 GHz."""
    main = 5.0294 / 2
    upper, lower = main + 2.0217, -main - 4.2604
    return straight([(upper + 5.0413, upper), (main, -main), (lower, lower - 5.1457)], 27.3135)


def bonded(thickness, er, er_in_plane=2.2):
    """Two 3.175 mm cores of εr 2.2, with the copper on the lower one and a layer between them."""
    core = Dielectric(3.175, 2.2, er_in_plane)
    return Stack((core, *([Dielectric(thickness, er, er)] if thickness else []), core), (3.175,), COPPER)
