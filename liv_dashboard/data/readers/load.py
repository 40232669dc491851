"""Reading a data set from files of any supported kind."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from liv_dashboard import progress
from liv_dashboard.data.dataset import Dataset, SourceFile
from liv_dashboard.data.readers.event_list import EventList, read_events
from liv_dashboard.data.readers.files import InputFile, gather
from liv_dashboard.data.readers.merge import merge
from liv_dashboard.data.readers.options import ReadOptions
from liv_dashboard.data.readers.table import Table
from liv_dashboard.data.readers.text_table import TextTable


def read(paths: Sequence[str | Path], options: ReadOptions) -> Dataset:
    """One data set of the files and folders."""
    files, warnings = gather(paths)
    lists: list[EventList] = []
    for done, file in enumerate(files):
        progress.report("Reading files", done, len(files))
        with _tables(file, options) as tables:
            for table in tables:
                rows = sum(part.reading.rows for part in lists)
                lists.append(read_events(table, options, rows, run=False))
    dataset = merge(lists)
    return replace(
        dataset,
        warnings=(*warnings, *dataset.warnings),
        files=tuple(SourceFile(file.name, file.sha256) for file in files),
    )


def columns(paths: Sequence[str | Path]) -> tuple[str, ...]:
    """The column names of the first table of events, however unclear their meaning is."""
    for file in gather(paths)[0]:
        with _tables(file, ReadOptions()) as tables:
            if tables:
                return tuple(column.name for column in tables[0].columns)
    return ()


@contextmanager
def _tables(file: InputFile, options: ReadOptions) -> Iterator[Sequence[Table]]:
    with file.unpacked() as path:
        if not file.is_fits:
            yield [TextTable(path, file.name, options.decimal)]
            return
        from liv_dashboard.data.readers.fits_table import FitsTable, event_tables, open_fits

        with open_fits(path, file.name) as hdus:
            yield [FitsTable(file.name, hdu, hdus[0].header) for hdu in event_tables(hdus)]
