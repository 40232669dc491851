"""One visitor's state: the scenario, and the result that follows it. Views read it."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import param
from cachetools import LRUCache

from liv_dashboard.analysis.interpretation import interpret
from liv_dashboard.analysis.measurement import Measurement, fit_key
from liv_dashboard.analysis.result import Result
from liv_dashboard.analysis.scenario import J0030, Scenario
from liv_dashboard.analysis.thresholds import CALIBRATING, Thresholds
from liv_dashboard.data import catalogue
from liv_dashboard.errors import InputError
from liv_dashboard.inference.model import MIXTURE
from liv_dashboard.runtime.progress import Update
from liv_dashboard.ui import jobs
from liv_dashboard.ui.shared_jobs import SharedJobs
from liv_dashboard.ui.shared_state import calibration_key, toys_key
from liv_dashboard.ui.visit import Task, Visit

_REMOVED = "A file of the analysis was removed or replaced."
_PREVIEW = "A preview: these limits are nominal, and toys are calibrating them."
_SET_ASIDE = "A single peak cannot fill the whole turn, so it has the default ON window."
_KEPT_WITH_NEW_DATA = ("shape", "evolution", "search")
_EXAMPLES = {J0030: {"shape": MIXTURE, "on": (0, 1), "drift": "free", "evolution": 1}}
"""The model that the page chooses with a data set. A link that leaves it out gets the defaults."""


class Store(param.Parameterized):
    """A change of settings cancels older work. Until its result is in, the old one is `stale`.

    The scenario alone decides the result: if the page calibrates, it says `threshold=toys`.
    Until the toys are in, the result is `provisional`.
    """

    scenario = param.Parameter(doc="Replaced, never changed in place.")
    result = param.Parameter(doc="The latest finished `Result`.")
    beside = param.Parameter(
        doc="The nominal `Result` beside a calibrated one, or an unfinished calibration's estimate."
    )
    preview = param.Parameter(doc="The unfinished `Measurement` of a running fit.")
    progress = param.Parameter(doc="The latest `Update` of the running work.")
    stale = param.Boolean(True)
    provisional = param.Boolean(False, doc="Whether nominal limits stand in for calibrated ones.")
    moving = param.Boolean(False, doc="Whether a slider is being dragged.")
    problem = param.Parameter(doc="The `InputError` that stands between settings and result.")
    notices = param.List(doc="Sentences about the last change, such as a link's bad values.")
    systematics = param.Parameter(doc="Each order's total, while it matches the scenario.")
    toys = param.Parameter(doc="Finished toys, while they match the scenario.")
    population = param.Parameter(doc="The whole catalogue's limits, while they are current.")
    selection = param.String(doc="Of the catalogue's pulsars, as the end of the address.")
    pins = param.List(doc="Each pinned scenario with its name.")
    tab = param.String("Result", doc="The title of the open tab.")
    tab_path = param.String("Result", doc="As in Studies/Peaks, for the address.")
    linked_tab = param.String(doc="The `tab_path` that the visitor's link opens.")
    linked_study = param.Parameter(
        doc="The `Study` that the visitor's link opens, and its options."
    )
    uploads = param.Integer(doc="Counts the changes to the visitor's files.")
    own = param.Parameter(doc="The files last analysed, with the settings that they came with.")
    presenting = param.Boolean(False)

    def __init__(self, visit: Visit, scenario: Scenario, **params: Any) -> None:
        super().__init__(scenario=visit.shared.options.explicit(scenario), **params)
        self.visit = visit
        self.own = self._served()
        self._task, self._calibrating = Task(visit), Task(visit)
        self._private: LRUCache[Hashable, Measurement] = LRUCache(maxsize=8)
        self._own_calibrations = SharedJobs(visit.shared.calibrating, visit.id)
        self._awaited: Hashable = None
        self._estimate = Update(CALIBRATING, 0, 1)
        self._dragged: dict[str, Any] | None = None
        self._uncalibrated: Scenario | None = None
        self._of_mixture: dict[str, Any] = {}
        """The settings that a single peak has set aside, until the mixture is chosen again."""

    @property
    def settings(self) -> dict[str, Any]:
        """The settings for controls to show: as given, or else as last resolved for these data."""
        given = self.scenario.given()
        known = self.result.source.settings if self.result else {}
        if known.get("dataset") != self.scenario.dataset:
            known = {}
        own = self.scenario.settings()
        defaults = {name: known.get(name) for name, value in own.items() if value in (None, "auto")}
        if known and self.result.measurement.bands:  # which are always fitted as a mixture
            defaults["shape"] = MIXTURE
        return {**own, **defaults, **given}

    def change(self, **settings: Any) -> None:
        """Change some settings. A value that a setting refuses leaves the scenario as it is."""
        if self.scenario is self._uncalibrated:  # toys get another try
            settings = {"threshold": "toys", **settings}
        aside = {k: v for k, v in self._of_mixture.items() if k not in settings}
        if settings.get("shape") == MIXTURE:
            settings, aside = {**aside, **settings}, {}
        try:
            wanted, scenario = self.scenario.but(**settings), self.scenario.switched(**settings)
        except InputError as error:
            self._fail(error)
            return
        dropped = {k: v for k, v in wanted.given().items() if k not in scenario.given()}
        self.use(scenario, [_SET_ASIDE] * ("on" in dropped))
        self._of_mixture = {**aside, **dropped}

    def drag(self, released: bool, **settings: Any) -> None:
        """Follow a slider. Until it is `released` a running fit finishes, or none ever would.

        Then comes the newest value, and those between are dropped. In a crowd only releases count.
        """
        self.moving, self._dragged = not released, settings
        self.visit.shared.dragging[self.visit.id] = None
        if released or not (self._task.running or self.visit.shared.crowded):
            self._catch_up()

    def switch(self, dataset: str | None) -> None:
        """Go to a built-in data set, or with None to the visitor's own, with its defaults."""
        kept = {name: getattr(self.scenario, name) for name in _KEPT_WITH_NEW_DATA}
        if kept["shape"] == _EXAMPLES.get(self.scenario.dataset, {}).get("shape"):
            del kept["shape"]  # it came with the data
        if catalogue.is_named(dataset) or catalogue.is_named(self.scenario.dataset):
            kept = {}  # light curves in bands have a model of their own
        if dataset is None:
            self.start_from(self.own.switched(**kept))
        else:
            self.start_from(Scenario(dataset=dataset, **kept).but(**_EXAMPLES.get(dataset, {})))

    def reset(self) -> None:
        """Go back to the data set's defaults. Files keep the settings that they came with."""
        dataset = self.scenario.dataset
        built_in = isinstance(dataset, str)
        example = _EXAMPLES.get(dataset, {})
        self.start_from(Scenario(dataset=dataset, **example) if built_in else self.own)

    def start_from(self, scenario: Scenario, notices: list[str] | None = None) -> None:
        """`use`, but with the blinding as it is: a result that was seen cannot be hidden again."""
        self.use(scenario.but(blind=self.scenario.blind), notices)

    def use(self, scenario: Scenario, notices: list[str] | None = None) -> None:
        """Replace the whole scenario."""
        scenario, self._of_mixture = self.visit.shared.options.explicit(scenario), {}
        with param.parameterized.batch_call_watchers(self):
            self.moving, self._dragged = self.moving and self._dragged is not None, None
            if calibration_key(scenario) != calibration_key(self.scenario):
                self.toys = None
            files = not isinstance(scenario.dataset, str)
            if files and (self.own is None or self.own.paths() != scenario.paths()):
                self.own = scenario
            if scenario.given() != self.scenario.given():
                self.systematics = None
            self.param.update(scenario=scenario, notices=notices or [], problem=None)
            self.refresh()

    def forget_files(self, lost: set[str]) -> None:
        """Drop what was fitted to uploads, since they have changed, and what needs `lost` ones."""

        def needs_lost(scenario: Scenario) -> bool:
            return bool(lost & set(scenario.paths()))

        self._private.clear()
        self._own_calibrations = SharedJobs(self.visit.shared.calibrating, self.visit.id)
        with param.parameterized.batch_call_watchers(self):
            gone = [name for name, pin in self.pins if needs_lost(pin)]
            self.pins = [(name, pin) for name, pin in self.pins if name not in gone]
            self.uploads += 1
            if self.own and needs_lost(self.own):
                self.own = self._served()
            if self.scenario.paths():
                self._await(None)
                self.toys = self.systematics = None
                if needs_lost(self.scenario):
                    self.start_from(self.visit.shared.options.start, [_REMOVED])
                else:
                    self.use(self.scenario)
            self.notices = self.notices + [f"The pin “{name}” went with its file." for name in gone]

    def refresh(self, start: bool = True) -> None:
        """Show the scenario's result at once if it needs no work, or else start the work."""
        self._task.cancel()
        scenario = self.scenario
        built_in = not scenario.paths()
        known = self.visit.shared.measurements if built_in else self._private
        if (measurement := known.get(fit_key(scenario))) is not None:
            self._finish(measurement)
            if start:
                self.calibrate()
            return
        self._await(None)
        self.param.update(stale=True, preview=None, progress=None)
        if not start:
            return

        def keep(measurement: Measurement) -> None:
            known[fit_key(scenario)] = measurement
            self.refresh()
            self._catch_up()

        def fail(error: InputError) -> None:
            self._fail(error)
            self._catch_up()

        work, quick = partial(jobs.measure, scenario), built_in and not scenario.exact
        self._task.start(work, keep, fail, self._advance, quick=quick)

    def calibrate(self) -> None:
        """Start or join the calibration that the limits on screen wait for, if there is one."""
        if self._awaited is None or self._calibrating.running or self.moving:
            return
        self._calibrating.start(
            partial(jobs.calibrate, self.scenario),
            lambda thresholds: self.refresh(),
            self._give_up,
            self._sharpen,
            submit=partial(self._calibrations().submit, self._awaited),
        )
        self.progress = self._estimate if self._calibrating.running else None

    def _catch_up(self) -> None:
        if (settings := self._dragged) is None:
            return
        if self.problem or any(getattr(self.scenario, k) != v for k, v in settings.items()):
            self.change(**settings)
        else:
            self.calibrate()
        self._dragged = None

    def _served(self) -> Scenario | None:
        start = self.visit.shared.options.start
        return None if isinstance(start.dataset, str) else start

    def _calibrations(self) -> SharedJobs:
        shared = self.visit.shared
        public = set(self.scenario.paths()) <= set(shared.options.start.paths())
        return shared.calibrations if public else self._own_calibrations

    def _await(self, key: Hashable) -> None:
        """Wait for the calibration with this key, or with None for none. Any other is cancelled."""
        if key != self._awaited:
            self._calibrating.cancel()
            self._awaited, self._estimate = key, Update(CALIBRATING, 0, 1)

    def _advance(self, update: Update) -> None:
        if self.visit.shared.crowded or self.moving:
            return
        preview = update.partial if isinstance(update.partial, Measurement) else self.preview
        self.param.update(progress=update, preview=preview)

    def _finish(self, measurement: Measurement) -> None:
        key = toys_key(self.scenario, measurement)
        thresholds = self._calibrations().result(key)
        provisional = key is not None and thresholds is None
        self._await(key if provisional else None)
        try:
            nominal = self.scenario.but(threshold=None) if key else self.scenario
            result = interpret(measurement, nominal)
            beside = self._with_toys(measurement, thresholds or self._estimate.partial)
        except InputError as error:
            self._fail(error)
            return
        if provisional:
            result = result.as_preview(_PREVIEW)
        elif beside:
            result, beside = beside, result.as_preview(_PREVIEW) if beside.calibrated else None
        self.param.update(
            result=result,
            beside=beside,
            stale=False,
            provisional=provisional,
            preview=None,
            progress=self._estimate if self._calibrating.running else None,
        )

    def _with_toys(self, measurement: Measurement, thresholds: Thresholds | None) -> Result | None:
        return interpret(measurement, self.scenario, thresholds) if thresholds else None

    def _sharpen(self, update: Update) -> None:
        if isinstance(update.partial, Thresholds):  # the worker first reports on its own fit
            self._estimate = update
            estimate = self._with_toys(self.result.measurement, update.partial)
            self.param.update(beside=estimate, progress=update)

    def _give_up(self, error: InputError) -> None:
        """Name the nominal threshold, so that the scenario still gives what is on screen."""
        self._uncalibrated = self.scenario.but(threshold=self.result.source.settings["threshold"])
        notice = f"These limits could not be calibrated, and are nominal. {error}"
        self.use(self._uncalibrated, [*self.notices, notice])

    def _fail(self, error: InputError) -> None:
        self._task.cancel()
        self._await(None)
        self.param.update(problem=error, stale=True, preview=None, progress=None)
