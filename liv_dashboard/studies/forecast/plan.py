"""What a forecast observes, with which instrument, and the fit of its expected data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from liv_dashboard.analysis.measurement import ScenarioFit, fit_setup
from liv_dashboard.analysis.resolve import Setup, resolve
from liv_dashboard.analysis.scenario import STAND_IN, Scenario
from liv_dashboard.analysis.settings import Choice, ChoiceOrFile, Number, Switch
from liv_dashboard.data import instruments
from liv_dashboard.data.dataset import Dataset
from liv_dashboard.data.emission import Emission, Injection
from liv_dashboard.data.expected import ExpectedEvents
from liv_dashboard.data.instruments import Instrument
from liv_dashboard.data.recipe import NEBULA, crab
from liv_dashboard.errors import InputError
from liv_dashboard.physics.delay import ORDERS
from liv_dashboard.physics.spectra import Spectrum
from liv_dashboard.runtime import progress
from liv_dashboard.studies.own_source import read_source
from liv_dashboard.studies.study import Options
from liv_dashboard.studies.toy_study import worker_count

INSTRUMENTS = ("magic", "cta")
HOURS_RANGE = (0.1, 100_000.0)


class ForecastOptions(Options):
    """The options of `forecast`."""

    instrument = ChoiceOrFile(
        "magic",
        options={"magic": "MAGIC", "cta": "The paper's tenfold CTA"},
        label="Instrument",
        doc="MAGIC, the paper's tenfold CTA, or on the command line a response file with "
        "background rates.",
        metavar="magic|cta|FILE",
    )
    hours = Number(
        bounds=HOURS_RANGE,
        initial=2000.0,
        label="Time",
        unit="h",
        doc="The time in stereo. Without one, the stand-in's own observation is forecast.",
        metavar="HOURS",
    )
    curve = Switch(
        True,
        label="Against time",
        doc="Add the limits against time, and the hours needed for each published limit.",
    )
    workers = worker_count()
    source = ChoiceOrFile(
        options={},
        label="Source",
        doc="A TOML file with a pulsar's spectrum and pulse, or the JSON of a fit with a response. "
        "The default is the simulated Crab.",
        metavar="FILE",
        local=True,
    )
    target = Number(
        bounds=(1e3, 1e25),
        label="Limit to pass",
        unit="GeV",
        doc="Add the hours needed to pass this limit on the energy scale.",
    )
    target_order = Choice(
        1,
        options={order: name.capitalize() for order, name in ORDERS.items()},
        label="Its order",
        doc="Whether the limit to pass is on the linear (1) or the quadratic (2) energy scale.",
    )

    def check(self, scenario: Scenario) -> None:
        if scenario.dataset != STAND_IN:
            raise InputError(
                f"A forecast simulates its data, so it needs the data set {STAND_IN}. Choose it "
                "with --dataset. A response file is the --instrument, and a pulsar the --source.",
                "dataset",
            )
        if not (self.source or (scenario.pulsar or "crab").startswith("crab")):
            raise InputError(
                f"A forecast knows only the Crab's spectrum and pulse. For {scenario.pulsar}, give "
                "them on the command line with --source FILE.",
                "pulsar",
            )


def expected_fit(
    scenario: Scenario, hours: float | None = None, instrument: str | Path = "magic"
) -> ScenarioFit:
    """The fit behind a forecast."""
    plan = Plan.of(scenario, ForecastOptions(instrument, hours))
    return plan.fit(plan.present)


@dataclass(frozen=True, eq=False)
class Plan:
    """What is observed, with what, and how it is analysed."""

    setup: Setup
    name: str
    emissions: Sequence[Emission]
    present: Instrument
    """The observation that was asked for."""
    future: Instrument
    """The instrument of the curve."""

    @classmethod
    def of(cls, scenario: Scenario, options: ForecastOptions) -> "Plan":
        options.check(scenario)
        own = options.source and read_source(options.source)
        present, future = _instruments(options, own.steady if own else NEBULA)
        low = present.energy_range[0]
        if (scenario.e_min or low) < low:
            raise InputError(
                f"The response of {present.name} starts at {low:g} GeV. Start the range there.",
                "e_min",
            )
        if options.instrument == "cta" and scenario.e_max is None:
            scenario = scenario.but(e_max=instruments.CTA["e_max"])
        scenario = own.scenario(scenario) if own else scenario
        emissions = own.emissions if own else crab()
        data = Dataset(
            "",
            True,
            ExpectedEvents(present.samples, emissions, present.background),
            present.energy_range,
            present.samples,
            warnings=own.warnings if own else (),
            files=(own.file, *present.files) if own else present.files,
        )
        # `fit` adds the delay, at the true energies. A simulation has nothing to blind.
        setup = resolve(scenario.but(seed="expected", inject_lambda=0, blind=None), data)
        setup = replace(setup, scenario=setup.scenario.but(inject_lambda=scenario.inject_lambda))
        return cls(setup, own.file.name if own else "the Crab", emissions, present, future)

    def fit(self, instrument: Instrument) -> ScenarioFit:
        setup, s = self.setup, self.setup.scenario
        scale = float(setup.delay(s.inject_order).phase(s.inject_lambda, 1.0))
        emissions = [one.delayed(Injection(scale, s.inject_order)) for one in self.emissions]
        injected = ", with an injected delay" if s.inject_lambda else ""
        dataset = replace(
            setup.dataset,
            label=f"Simulated forecast: {hours_text(instrument.hours)} h of {self.name} with "
            f"{instrument.name}{injected}",
            store=ExpectedEvents(
                instrument.samples, emissions, instrument.background, setup.model.true_min
            ),
            samples=instrument.samples,
        )
        with progress.muted():
            return fit_setup(replace(setup, dataset=dataset))


def _instruments(
    options: ForecastOptions, steady: Spectrum | None
) -> tuple[Instrument, Instrument]:
    name = options.instrument
    if name in INSTRUMENTS:
        present, future = (instruments.magic_like(name == "cta", s, steady) for s in (False, True))
    elif Path(name).exists():
        present = future = instruments.from_file(name, steady)
    else:
        raise InputError(
            f"The instrument “{name}” is unknown. Give {', '.join(INSTRUMENTS)}, or the "
            "path of a response file with background rates.",
            "instrument",
        )
    return present if options.hours is None else future.observing(options.hours), future


def hours_text(hours: float) -> str:
    return f"{hours:,.6g}"
