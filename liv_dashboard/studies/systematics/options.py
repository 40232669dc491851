"""The effects of the systematic budget, and the sizes that are assumed for them."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from liv_dashboard.analysis.findings import Source
from liv_dashboard.analysis.resolve import Setup
from liv_dashboard.analysis.settings import Choice, Choices, Number, Switch
from liv_dashboard.data.published import PAPER
from liv_dashboard.physics.shapes import SHAPES
from liv_dashboard.studies.study import NO_FLAG, Options, ToyCount
from liv_dashboard.studies.toy_study import worker_count

EFFECTS = {
    "background": "Background binning",
    "scale": "Energy and flux scale",
    "shape": "Pulse shape",
    "cutoff": "Cutoff",
    "bridge": "Bridge emission",
    "distance": "Distance",
}
DRIFT_EFFECTS = {
    "drift_form": "Form of the own drift",
    "drift_bound": "Bound on the own drift",
    "energy_range": "Energy range",
}
"""They join the paper's `EFFECTS` where the pulsar's own drift is fitted."""
LABELS = EFFECTS | DRIFT_EFFECTS
_CHERENKOV_SCALE, _LAT_SCALE = 0.15, 0.05
"""Assumed errors of the energy scale. The atmosphere is a Cherenkov telescope's calorimeter, while
Fermi-LAT's was calibrated to a few percent. Unknown instruments get the larger."""
_SIZES = {"expected": "On the expected data", "observed": "On these data"}
_GROUP = "Effects and their sizes"


def effects_of(source: Source) -> list[str]:
    """The names of the effects in a scenario's budget."""
    return [*(EFFECTS if source.settings["drift"] == "none" else LABELS)]


def _counted(effect: str) -> Switch:
    doc = "Count this effect."
    return Switch(True, label=EFFECTS[effect], doc=doc, flag="--without", group=_GROUP)


_size = partial(Number, group=_GROUP)
_fraction = partial(_size, unit="as a fraction", metavar="FRACTION")


# As a dataclass it also serves `dataclasses.replace` and `asdict`.
@dataclass(init=False, repr=False, eq=False)
class SystematicsOptions(Options):
    """Each effect's switch, followed by its size.

    Args:
        background, scale, shape, cutoff, bridge, distance: Whether the effect counts.
        background_factor: The background's bins per decade are multiplied and divided by this.
        energy_scale, flux_scale: Relative errors, as fractions. The defaults are assumptions: the
            paper gives no figure. None takes the instrument's energy scale.
        shapes: The shapes to try, of which the scenario's own is skipped.
        cutoff_gev: The cutoff to try, in GeV. None takes its nominal 95% lower limit.
        bridge_share: The bridge's share of the excess.
        distance_error: In kpc. None takes the scenario's.
        toys: On how many toys the budget is repeated.
        workers: Local processes for the toys. None is one a core.
        sizes: Whether the effects count as "expected" or as "observed". None takes the expected
            sizes with `threshold="toys"` or blinded data, and otherwise the observed ones.
        vary_drift: Whether the `DRIFT_EFFECTS` count. None counts them with the expected sizes.
        drift_step: Added to the power of the own drift, and taken from it.
        bound_factor: Widens the bound on the own drift.
        range_factor: Each end of the energy range moves inwards by this.
    """

    background: bool = _counted("background")
    background_factor: float = _size(
        2.0,
        bounds=(1, 5),
        label="Binning factor",
        doc="Multiply and divide the number of the background's bins by this.",
        metavar="FACTOR",
    )
    scale: bool = _counted("scale")
    energy_scale: float | None = _fraction(
        bounds=(0, 0.5),
        label="Energy scale",
        doc=f"The assumed error of the energy scale. The default is {_LAT_SCALE} for Fermi-LAT, "
        f"and otherwise {_CHERENKOV_SCALE}.",
    )
    flux_scale: float = _fraction(
        0.18, bounds=(0, 0.5), label="Flux scale", doc="The assumed error of the flux scale."
    )
    shape: bool = _counted("shape")
    shapes: tuple[str, ...] = Choices(
        list(SHAPES), label="Shapes to try", doc="The pulse shapes to try.", group=_GROUP
    )
    cutoff: bool = _counted("cutoff")
    cutoff_gev: float | None = _size(
        bounds=(1e-9, 1e9),
        label="Cutoff to try",
        unit="GeV",
        doc="The cutoff to try. The default is its nominal 95% lower limit.",
    )
    bridge: bool = _counted("bridge")
    bridge_share: float = _fraction(
        PAPER["bridge"]["share"],
        bounds=(0, 1),
        label="Bridge share",
        doc="The bridge's share of the excess.",
    )
    distance: bool = _counted("distance")
    distance_error: float | None = _size(
        bounds=(0, 1e5),
        label="Distance error",
        unit="kpc",
        doc="The error of the distance. The default is the scenario's.",
        flag=NO_FLAG,  # --distance-error sets the scenario's
    )
    toys: int = ToyCount(
        20,
        bounds=(0, 10_000),
        label="Toys",
        doc="Repeat the budget on the expected data and on so many toys, to show how much of each "
        "effect is noise. 0 gives the budget alone.",
    )
    workers: int | None = worker_count()
    sizes: str | None = Choice(
        options=_SIZES,
        initial="expected",
        label="Sizes that count",
        doc="The observed sizes hold this sample's noise, which the statistical limit counts "
        "already. The default is expected with a threshold from toys or blinded data, and "
        "otherwise observed.",
    )
    vary_drift: bool | None = Switch(
        initial=True,
        label="Own drift",
        doc="Where the pulsar's own drift is fitted, vary its form, its bound and the energy "
        "range. By default they count with the expected sizes, and in a combination.",
        group=_GROUP,
    )
    drift_step: float = _size(
        0.3,
        bounds=(0, 2),
        label="Step of the drift's power",
        doc="The assumed error of the power of E that the own drift goes as. As that power nears "
        "the delay's, the two look alike and the limit is lost.",
    )
    bound_factor: float = _size(
        2.0,
        bounds=(1, 10),
        label="Bound factor",
        doc="Widen the bound on the own drift by this.",
        metavar="FACTOR",
    )
    range_factor: float = _size(
        1.5,
        bounds=(1, 10),
        label="Range factor",
        doc="Move each end of the energy range inwards by this, in turn. The effect includes the "
        "loss of photons.",
        metavar="FACTOR",
    )

    def filled(self, setup: Setup) -> Self:
        """With the defaults that depend on the scenario and its instrument written in."""
        lat = setup.dataset.instruments == ("Fermi-LAT",) and not setup.dataset.user_supplied
        s = setup.scenario
        sizes = self.sizes or ("expected" if s.threshold == "toys" or s.blind else "observed")
        defaults = {
            "energy_scale": _LAT_SCALE if lat else _CHERENKOV_SCALE,
            "sizes": sizes,
            "vary_drift": sizes == "expected",
        }
        return self.but(**defaults | self.given())

    def for_totals(self) -> Self:
        """Without the toys where they cannot bear on the totals or their warnings."""
        return self.but(toys=0) if self.sizes == "observed" else self

    def arguments(self) -> dict[str, Any]:
        return {"options": self}
