"""The first view: the sentence, the light curve, the limits and the two scans."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from cachetools import LRUCache

from liv_dashboard.analysis.findings import NOMINAL, Source, Table
from liv_dashboard.analysis.measurement import Measurement
from liv_dashboard.analysis.result import OrderResult, Result
from liv_dashboard.physics.delay import ORDERS, Delay
from liv_dashboard.plots import fit as plots
from liv_dashboard.plots.chart import Chart, Layer
from liv_dashboard.ui import markup, parts
from liv_dashboard.ui.advice import Advice
from liv_dashboard.ui.charts import ChartPane
from liv_dashboard.ui.store import Store
from liv_dashboard.ui.views.pulse import PulsePanes

_SPANS = {True: "Two turns", False: "The pulse"}
"""What the light curve's button offers, by whether the curve is close on the pulse."""
_CORNER = {"position": "absolute", "right": "0", "bottom": "-4px"}
_BELOW = {"grid-area": "var(--liv-below, auto)"}
"""Present has the plots in one row, and the limits below them."""
_charts: WeakKeyDictionary[Measurement, LRUCache[Hashable, Chart]] = WeakKeyDictionary()


def _shared_chart(measurement: Measurement, key: Hashable, make: Callable[[], Chart]) -> Chart:
    """A chart made once for all who see a measurement. Making it is half of a redraw's time."""
    known = _charts.setdefault(measurement, LRUCache(maxsize=6))
    if key not in known:
        known[key] = make()
    return known[key]


class ResultView(parts.View):
    """While a fit runs the light curve comes first, then the scan points, then the table."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._summary, self._table = parts.html("", "summary"), parts.html("", "limit-table")
        self._warnings, self._details = parts.html("", "warnings"), parts.html()
        self._sme = parts.html("", "sme")
        self._curve = ChartPane(280, "light-curve", fast=True)
        self._close = True
        self._folded: tuple[Measurement, Source] | None = None
        self._span = parts.button(
            _SPANS[self._close], self._toggle_span, variant="text", margin=0, styles=_CORNER
        )
        self._curve.layout.append(self._span)
        self._scans = {n: ChartPane(245, "profile-scan", fast=True) for n in ORDERS}
        self._drawn: dict[object, tuple[object, ...]] = {}
        self._pulse, self._advice = PulsePanes(), Advice(store)
        curve = parts.column(self._curve.layout, self._pulse.below_curve)
        scans = (pane.layout for pane in self._scans.values())
        limits = parts.column(self._table, self._warnings, self._sme, styles=_BELOW)
        self.layout = parts.column(
            self._summary,
            self._advice.layout,
            parts.grid(curve, limits, *scans),
            self._pulse.beside,
            self._details,
        )
        shown = "result", "beside", "preview", "systematics", "toys"
        self.follow(store, *shown, "stale", "moving", "presenting")

    def draw(self) -> None:
        store = self._store
        if store.preview is not None:
            self._draw_preview(store.preview)
        elif store.result is not None:
            self._draw_result(store.result)
        for part in (self._summary, self._table, self._sme, self._warnings, self._details):
            parts.mark_stale(part, store.stale)
        parts.mark(self._table, "calibrated", not store.stale and store.result.calibrated)
        faded = store.stale and not store.moving  # the plots trail a drag by one fit at most
        parts.mark_stale(self._curve.layout, faded and store.preview is None)
        for pane in self._scans.values():
            parts.mark_stale(pane.layout, faded)
        self._pulse.mark_stale(faded)
        parts.mark_stale(self._advice.layout, store.stale or store.moving)
        self._details.visible = self._sme.visible = self._warnings.visible = not store.presenting

    def _toggle_span(self) -> None:
        self._close = not self._close
        self._span.label = _SPANS[self._close]
        if self._folded:
            self._draw_curve(*self._folded, keep_zoom=False)
            self._draw_pulse()

    def _draw_pulse(self) -> None:
        if result := self._store.result:
            xlim = plots.around(result.measurement.selection.on) if self._close else (0, 2)
            self._pulse.show(result, xlim, self._store.presenting)

    def _draw_curve(self, shown: Measurement, source: Source, keep_zoom: bool = True) -> None:
        self._folded, view = (shown, source), (source.settings["search"], self._close)
        curve = _shared_chart(shown, view, partial(plots.light_curve, shown, *view))
        self._curve.show(curve, source, keep_zoom)

    def _draw_preview(self, preview: Measurement) -> None:
        settings = preview.source.settings
        if self._changed(self._curve, preview.source.settings):
            self._draw_curve(preview, preview.source)
        for order, fit in preview.fits.items():
            if self._changed(self._scans[order], fit):
                profile = fit.in_tau(Delay(order, settings["distance"], settings["period"]))
                self._scans[order].show(plots.unfinished_scan(profile, order), preview.source)

    def _draw_result(self, result: Result) -> None:
        store, search = self._store, result.source.settings["search"]
        if self._changed(self._curve, result.measurement, search):
            self._draw_curve(result.measurement, result.source)
        if self._changed(self._pulse, result):
            self._draw_pulse()
        # The scans show a calibration from its first estimate on.
        scanned = store.beside if store.beside and store.beside.calibrated else result
        for order in scanned.orders:
            if self._changed(pane := self._scans[order.order], scanned, store.toys):
                pane.show(self._scan(scanned, order), result.source)
            pane.layout.visible = order.profile is not None
        if not store.moving:  # flags that come and go would shake the plots
            self._advice.show(result.warnings)
        if not self._changed(self._table, result, store.beside, store.systematics):
            return
        self._summary.object = markup.paragraph(result.summary, "lead")
        if store.presenting:  # it has width to spare, and no height
            self._table.object = markup.tables([result.limit_table(store.systematics)])
        else:
            limits, *more = result.limit_tables(store.systematics)
            self._table.object = markup.tables([_with_column(limits, store.beside), *more])
        sme = markup.tables([result.sme_table(store.systematics)])
        self._sme.object = markup.folded("In the Standard-Model Extension", sme)
        self._warnings.object = markup.notes(result.warnings)
        self._details.object = markup.folded(
            "Fitted parameters", markup.tables(result.fit_tables())
        )

    def _scan(self, result: Result, order: OrderResult) -> Chart:
        if band := self._expected_band(result, order.order):
            return plots.profile_scan(order, band)
        key = order.order, order.threshold_curve, repr(result.source.settings)
        return _shared_chart(result.measurement, key, partial(plots.profile_scan, order))

    def _expected_band(self, result: Result, order: int) -> list[Layer]:
        store, settings = self._store, result.source.settings
        shown = [r.source.settings["threshold"] for r in (store.result, store.beside) if r]
        if store.toys is None or store.toys.source.settings["threshold"] not in shown:
            return []  # the toys' limits stand only beside those of the same threshold
        from liv_dashboard.studies.charts.toys import expected_band

        band = expected_band(store.toys, order, settings["distance"], settings["period"])
        if result.calibrated:
            return [layer.relabel(f"{layer.label} (nominal)") for layer in band]
        return band

    def _changed(self, pane: object, *content: object) -> bool:
        """Whether a part shows something else. Redrawing is the slow part of an update."""
        content = (*content, self._store.presenting)
        before, self._drawn[pane] = self._drawn.get(pane), content
        return before != content


def _with_column(limits: Table, beside: Result | None) -> Table:
    """The limit table with another result's limits after the leading ones."""
    if beside is None:
        return limits
    threshold = beside.source.settings["threshold"]
    heading = (
        "Calibrated so far"
        if beside.calibrated
        else f"{NOMINAL.capitalize()} ({threshold} threshold)"
    )
    column = [heading, *(row[1] for row in beside.limit_table().rows)]
    lines = zip([limits.header, *limits.rows], column, strict=True)
    header, *rows = ([*line[:2], cell, *line[2:]] for line, cell in lines)
    return replace(limits, header=header, rows=rows)
