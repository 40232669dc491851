"""One limit from several pulsars or data sets."""

from collections.abc import Sequence

from liv_dashboard.analysis.scenario import Scenario
from liv_dashboard.studies.combine.findings import Combination, CombineOptions
from liv_dashboard.studies.combine.study import combine
from liv_dashboard.studies.study import Study

__all__ = ["Combination", "CombineOptions", "combine"]


def _combine_named(named: Sequence[tuple[str, Scenario]], options: CombineOptions) -> Combination:
    return combine([scenario for _, scenario in named], [name for name, _ in named], options)


STUDY = Study(
    "combine",
    _combine_named,
    CombineOptions,
    title="Combine",
    intro="One limit from the summed profiles of several scenarios. They must share no photons.",
    tab="What if",
    position=3,
    takes="several",
    alone="Pin one data set, then choose another, and both are combined here.",
    stem="combination",
)
