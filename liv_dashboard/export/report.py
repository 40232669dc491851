"""One HTML file with the whole result. It has no script and asks for nothing outside itself."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import count

from liv_dashboard import progress
from liv_dashboard.export.figures import inline_svg
from liv_dashboard.export.html import table_html
from liv_dashboard.export.provenance import PROGRAM, Totals, caption_of, one_line, settings_of
from liv_dashboard.findings import Findings, Source, Table
from liv_dashboard.plots import fit, landscape
from liv_dashboard.plots.chart import Chart
from liv_dashboard.result import Result
from liv_dashboard.scenario import SETTINGS, Scenario
from liv_dashboard.sharing import to_command, without_folders

Section = Findings | tuple[Findings, Sequence[Chart]]
"""A study's findings, with or without its charts."""

_TITLE = "Limits on Lorentz invariance violation"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
  max-width: 62rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.2; }
h2 { font-size: 1.25rem; margin-top: 2rem; }
.badge { display: inline-block; padding: .2rem .7rem; border-radius: .4rem;
  background: #e8edf3; font-weight: 600; }
.warnings { border-left: .25rem solid #e0631a; background: #fdf3ec; padding: .5rem .5rem .5rem 2rem; }
.scroll { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
caption { text-align: left; font-weight: 600; padding: .3rem 0; }
th, td { text-align: left; padding: .3rem 1rem .3rem 0; border-bottom: 1px solid #d5dae0; }
tbody th { font-weight: 400; }
td { white-space: nowrap; }
.record td { white-space: normal; overflow-wrap: anywhere; }
.note { color: #555; font-size: .875rem; margin: .3rem 0; }
.charts { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(100%, 24rem), 1fr)); }
figure { margin: 0; break-inside: avoid; }
svg { width: 100%; }
pre { white-space: pre-wrap; background: #f3f5f7; padding: .7rem; }
@media (max-width: 30rem) { table { font-size: .8rem; } th, td { padding-right: .6rem; } }
"""


def report_html(
    result: Result, extra: Iterable[Section] = (), systematics: Totals | None = None
) -> bytes:
    """The limits, the fit, the published limits, any `extra` studies, and how to repeat it."""
    source, numbers = result.source, count()
    body = [
        f"<h1>{_TITLE}</h1>",
        _badge(source),
        f"<p>{escape(result.summary)}</p>",
        _tables([result.limit_table(systematics)]),
        _warnings(result.warnings),
        "<h2>The fit</h2>",
        _charts(fit.charts(result), source, numbers),
        _tables([result.fit_table()]),
        "<h2>Among published limits</h2>",
        _charts(landscape.charts(result), replace(source, label="", simulated=False), numbers),
        _tables([landscape.table(result)]),
    ]
    for section in extra:
        findings, charts = section if isinstance(section, tuple) else (section, ())
        tables = findings.tables()
        body += [
            f"<h2>{escape(one_line(tables[0].title)) if tables else 'Further study'}</h2>",
            _badge(findings.source),
            _tables(tables),
            _warnings(findings.warnings),
            _charts(charts, findings.source, numbers),
            _record(findings.source) if findings.source != source else "",
        ]
    command = to_command(Scenario(**without_folders(source.settings)))
    body += [
        "<h2>Settings and inputs</h2>",
        f"<p>Made with {PROGRAM}. To repeat it, run this beside any input files:</p>",
        f"<pre>{escape(one_line(command))}</pre>",
        _record(source),
    ]
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
        f"<title>{_TITLE}: {escape(caption_of(source))}</title>",
        f"<style>{_STYLE}</style>",
    ]
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body><main>"]
    return "\n".join([*lines, *body, "</main></body>", "</html>\n"]).encode()


def _badge(source: Source) -> str:
    return f'<p class="badge">{escape(caption_of(source))}</p>'


def _tables(tables: Iterable[Table], style: str = "scroll") -> str:
    return "\n".join(f'<div class="{style}">{one_line(table_html(t))}</div>' for t in tables)


def _warnings(warnings: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(one_line(warning))}</li>" for warning in warnings)
    return f'<ul class="warnings" aria-label="Warnings">{items}</ul>' if items else ""


def _charts(charts: Sequence[Chart], source: Source, numbers: Iterator[int]) -> str:
    figures = []
    for chart in charts:
        progress.checkpoint()
        image = inline_svg(chart, caption_of(source), f"chart {next(numbers)}")
        name = escape(one_line(chart.title))
        figures.append(f'<figure role="img" aria-label="{name}">{image}</figure>')
    return f'<div class="charts">{"".join(figures)}</div>'


def _record(source: Source) -> str:
    rows = [[name, value, SETTINGS[name].unit] for name, value in settings_of(source)]
    tables = [Table("Settings", ["Setting", "Value", "Unit"], rows)]
    if source.files:
        rows = [[f"{number}", *file] for number, file in enumerate(source.files, 1)]
        tables.append(Table("Input files", ["No.", "File", "SHA-256"], rows))
    return _tables(tables, "scroll record")
