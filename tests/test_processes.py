"""Ctrl-C reaches every process of a terminal, and only the command may answer it."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.browser.driver import free_port, until

AS_IN_A_TERMINAL = """
import signal
from liv_dashboard.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@pytest.mark.parametrize("command", ["serve --no-browser --port {}", "toys -n 1000 --workers 2"])
def test_workers_ignore_ctrl_c_even_while_they_start(command):
    words = [sys.executable, "-c", AS_IN_A_TERMINAL, *command.format(free_port()).split()]
    process = subprocess.Popen(words, stderr=subprocess.PIPE, text=True, process_group=0)

    def importing():
        children = psutil.Process(process.pid).children()
        return [child for child in children if sum(child.cpu_times()[:2]) > 0.2]

    try:
        workers = until(importing)
        for worker in workers:
            worker.send_signal(signal.SIGINT)
        ended, _ = psutil.wait_procs(workers, timeout=0.5)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
    assert "Traceback" not in process.communicate()[1] and not ended
