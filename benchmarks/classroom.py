"""What other visitors cost one who works, and what they leave behind. It takes five minutes."""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from statistics import median

import psutil

from benchmarks.files import write_list
from benchmarks.table import Row
from benchmarks.visitors import Visitor
from tests.browser import driver

CLASS, VISITS = 30, 200
_FORGOTTEN = 20.0
"""Seconds after which the server has dropped the visitors who left."""


def run() -> list[Row]:
    with driver.serving() as server:
        return asyncio.run(asyncio.wait_for(_lesson(server), 1200))


async def _lesson(server: driver.Server) -> list[Row]:
    energies = (f"{380 + step / 4}" for step in count())  # never the same fit twice
    teacher = await Visitor(server.url).open()
    alone = await _changes(teacher, energies)

    pupils = await _arrive(server, CLASS)
    await asyncio.sleep(2)
    idle = await _changes(teacher, energies)
    await _leave(pupils, _FORGOTTEN)
    beside = {
        "upload and fit of a million events": await _beside_upload(server, teacher, energies),
        "toys": await _beside_toys(server, teacher, energies),
    }
    during = _memory(server)
    await _leave([teacher], _FORGOTTEN)

    warm, threads = _memory(server), psutil.Process(server.process.pid).num_threads()
    for _ in range(VISITS // 10):
        visitors = await _arrive(server, 10)
        await visitors[0].type(next(energies))
        await _leave(visitors, 1)
    await asyncio.sleep(_FORGOTTEN)
    last = _memory(server)
    growth = last / warm - 1
    left = len(server.busy_workers()) + len(list(server.temporary.glob("*/*")))
    left += max(psutil.Process(server.process.pid).num_threads() - threads, 0)
    return [
        Row(
            f"A change with {CLASS} idle visitors",
            f"{idle:.2f} s, {idle / alone:.2f}× as long as alone",
            "1.5× as long",
            idle <= 1.5 * alone,
        ),
        *(
            Row(
                f"A change beside another visitor's {task}",
                f"{median(waits) / alone:.2f}× as long as alone; slowest {max(waits):.2f} s",
            )
            for task, waits in beside.items()
        ),
        Row(
            "Memory of server and workers before the last visitor leaves", f"{during / 1e9:.2f} GB"
        ),
        Row(
            f"Memory of server and workers after {VISITS} more visits",
            f"{last / 1e9:.2f} GB, {growth:+.0%}",
            "1 GB, +20%",
            last <= 1e9 and growth <= 0.2,
        ),
        Row("Jobs, threads and temporary files left", f"{left}", "none", not left),
    ]


async def _beside_toys(
    server: driver.Server, visitor: Visitor, energies: Iterator[str]
) -> list[float]:
    seed = time.time_ns() % 10**6  # so that no earlier run has left this calibration on disk
    slow = "evolution=3&shape=asymmetric"  # the default's toys end within a few changes
    calibrator = await Visitor(server.url).open(f"?threshold=toys&seed={seed}&{slow}")
    await asyncio.sleep(3)
    waits: list[float] = []
    while not calibrator.calibrated and len(waits) < 20:
        waits.append(await visitor.type(next(energies)))
    assert len(waits) >= 5, "the toys ended too soon"
    calibrator.close()
    return waits


async def _beside_upload(
    server: driver.Server, visitor: Visitor, energies: Iterator[str]
) -> list[float]:
    waits = []
    with tempfile.TemporaryDirectory() as folder:
        await asyncio.to_thread(write_list, path := Path(folder, "events.csv"), 1)
        upload = asyncio.create_task(asyncio.to_thread(_upload, server.url, path))
        while not upload.done():
            waits.append(await visitor.type(next(energies)))
            await asyncio.sleep(0.5)
        await upload
    return waits


def _upload(url: str, path: Path) -> None:
    with driver.browsing() as browser:
        uploader = driver.Visitor(browser).open(url)
        uploader.tab("Your data")
        uploader.drop(path)
        uploader.choose("Pulsar", "Crab")
        uploader.sees("1,000,000 rows")
        uploader.click("Analyse")
        uploader.sees(f"Your data: {path.name}")
        uploader.limits()


async def _arrive(server: driver.Server, number: int) -> list[Visitor]:
    return await asyncio.gather(*(Visitor(server.url).open() for _ in range(number)))


async def _leave(visitors: list[Visitor], pause: float) -> None:
    for visitor in visitors:
        visitor.close()
    await asyncio.sleep(pause)


async def _changes(visitor: Visitor, energies: Iterator[str]) -> float:
    """The median wait of a few changes."""
    return median([await visitor.type(next(energies)) for _ in range(9)])


def _memory(server: driver.Server) -> int:
    processes = [psutil.Process(server.process.pid), *server.workers()]
    return sum(process.memory_info().rss for process in processes)
