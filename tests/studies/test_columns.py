from types import SimpleNamespace as Row

from liv_dashboard import Scenario, analyse
from liv_dashboard.analysis.caveats import Kind
from liv_dashboard.analysis.limits import Limit
from liv_dashboard.studies.columns import Column, Listing, count_text, limit_columns, record
from liv_dashboard.studies.sweep import sweep
from liv_dashboard.studies.systematics import SystematicsOptions, systematics
from liv_dashboard.studies.systematics.options import EFFECTS
from liv_dashboard.studies.toys import run_toys

COLUMNS = [
    Column(heading="Name", value=lambda row: row.name.title()),
    Column("n", "Count", count_text),
    Column("more.twice", value=lambda row: 2 * row.n),
]
ROWS = [Row(name="a", n=1200), Row(name="b", n=3)]


def test_a_column_goes_to_the_table_by_its_heading_and_to_the_json_by_its_key():
    table, turned = (Listing("", COLUMNS, ROWS, across=way).table() for way in (False, True))
    assert (table.header, table.rows) == (["Name", "Count"], [["A", "1,200"], ["B", "3"]])
    assert (turned.header, turned.rows) == (["Name", "A", "B"], [["Count", "1,200", "3"]])
    assert record(COLUMNS, ROWS[0]) == {"n": 1200, "more": {"twice": 2400}}


def test_a_limit_is_a_number_in_the_json_and_has_its_flags_in_the_table():
    flags = Kind.MISFIT, Kind.OTHER
    limits = {(1, 1): Limit(10, 1e18, flags=flags), (1, -1): Limit(None, None, flags=flags)}
    columns = limit_columns(lambda row, order, side: row.get((order, side)), "none")
    cells = ["1.0 × 10¹⁸ GeV (poor fit, doubtful)", "no limit", "none", "none"]
    assert Listing("", columns, [limits]).table().rows == [cells]
    assert record(columns, limits)["linear"] == {"subluminal_gev": 1e18, "superluminal_gev": None}


def test_a_poor_fit_marks_the_limit_in_every_study_s_table():
    scenario = Scenario(dataset="fermi-j0030")
    cell = analyse(scenario).linear.limit_text(1)
    assert cell.endswith("GeV (poor fit, peak drifts)")
    for found in (
        sweep(scenario, "distance", [analyse(scenario).scenario.distance]),
        systematics(scenario, SystematicsOptions(**dict.fromkeys(EFFECTS, False))),
        run_toys(scenario, 1, workers=1),
    ):
        assert any(cell in row for table in found.tables() for row in table.rows)
