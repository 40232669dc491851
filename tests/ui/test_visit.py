import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from liv_dashboard.ui.visit import Visit


def test_only_the_server_s_thread_touches_the_document():
    threads = []
    document = SimpleNamespace(
        add_next_tick_callback=lambda action: threads.append(threading.current_thread())
    )

    async def report_from_a_worker_s_thread():
        await asyncio.to_thread(Visit(SimpleNamespace(visitors=0), document).later, print)
        await asyncio.sleep(0)
        return threading.current_thread()

    with ThreadPoolExecutor() as apart:  # Playwright may own this thread's loop
        server = apart.submit(asyncio.run, report_from_a_worker_s_thread()).result()
    assert threads == [server]
