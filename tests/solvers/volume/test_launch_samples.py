"""The seeded launches on which the launch model is judged."""

import shapely

from scripts.launch_samples import seeded_launches, seeded_terminations
from synth.solvers.section.field import cutoff
from synth.solvers.volume.coupler_model import centred


def test_the_samples_span_the_range_and_can_be_built():
    launches, terminations = seeded_launches(), seeded_terminations()
    stacks = [sample.stack for sample in launches]
    assert (min(stack.spacing for stack in stacks), max(stack.spacing for stack in stacks)) == (0.8, 6.35)
    assert {centred(stack) for stack in stacks} == {True, False}
    assert {sample.shape.connector.mount for sample in launches} == {"through-hole", "flange", "surface"}
    assert all(sample.shape.chip for sample in terminations)
    for stack, _, shape, frequencies in launches + terminations:
        assert max(frequencies) <= min(6e9, 0.8 * cutoff(stack, shape.neck))
        copper = shape.copper(shape.extent + 1)
        assert all(copper.distance(shapely.Point(via.x, via.y)) > via.drill / 2 + 0.1 for via in shape.grounds)


def test_a_sample_does_not_depend_on_how_many_are_drawn():
    assert seeded_launches(2) == seeded_launches(3)[:2]
