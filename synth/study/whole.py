"""Everything that is studied of one design, worked out when it is first asked for, and once."""

from functools import cached_property, lru_cache

from threadpoolctl import threadpool_limits

from synth.performance.figures import Roles
from synth.result import Design
from synth.study.bench import Bench
from synth.study.bonds import Bond, bonds
from synth.study.drift import drift
from synth.study.independence import independence
from synth.study.power import rating
from synth.study.spread import spread


class Study:
    """Get one from `study`."""

    def __init__(self, design: Design) -> None:
        with threadpool_limits(limits=1, user_api="blas"):
            self._bench = Bench.over_band(design)
            self.spread = spread(self._bench)
            self.drift = drift(self._bench)
            self.power = rating(design)
            self.independence = independence(self._bench.nominal, Roles.of(design.layout.ports))

    @cached_property
    def bonds(self) -> tuple[Bond, ...]:
        """Layered solves are slow, and only the report shows them."""
        with threadpool_limits(limits=1, user_api="blas"):
            return bonds(self._bench)


@lru_cache(maxsize=1)
def study(design: Design) -> Study:
    """Shared by the summary and the writers of one run."""
    return Study(design)
