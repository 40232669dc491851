"""The systematic budget."""

from liv_dashboard.studies.study import Study
from liv_dashboard.studies.systematics.budget import Budget
from liv_dashboard.studies.systematics.options import SystematicsOptions
from liv_dashboard.studies.systematics.vary import systematics

__all__ = ["Budget", "SystematicsOptions", "systematics"]

STUDY = Study(
    "systematics",
    systematics,
    SystematicsOptions,
    title="Systematics",
    intro="How much each assumption moves the limits. The page adds the total to its limit table.",
    position=5,
)
