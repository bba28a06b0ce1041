"""A real window of `musterline view`, on a display of its own."""

import os
import queue
import subprocess
import threading
import time
from contextlib import contextmanager

from support import COMMAND, needs


@contextmanager
def window_of(*arguments, ready="^Musterline: .*camera", screen="1280x800x24", wait_s=120):
    """Yield functions that run xdotool, wait for a title, and wait for a line that the window prints."""
    xdotool = needs("xdotool")
    server = subprocess.Popen(
        [needs("Xvfb"), "-displayfd", "1", "-screen", "0", screen, "-nolisten", "tcp", "-noreset"],
        stdout=subprocess.PIPE,
        text=True,
    )
    environment, lines = os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}, queue.Queue()
    window = subprocess.Popen(
        [*COMMAND, "view", *map(str, arguments)], env=environment, stdout=subprocess.PIPE, text=True
    )
    reader = threading.Thread(target=lambda: [lines.put(line) for line in window.stdout])
    reader.start()

    def do(*words):
        return subprocess.run(
            [xdotool, *map(str, words)], env=environment, capture_output=True, text=True, check=False
        ).stdout

    def titled(title):
        deadline = time.monotonic() + wait_s
        while not do("search", "--onlyvisible", "--name", title):
            assert window.poll() is None
            assert time.monotonic() < deadline, title
            time.sleep(0.1)

    def printed(start):
        while not (line := lines.get(timeout=60)).startswith(start):
            pass
        return line

    try:
        titled(ready)
        yield do, titled, printed
        do("key", "q")
        assert window.wait(30) == 0
    finally:
        window.kill()
        server.terminate()
        server.communicate()
        reader.join()
        window.communicate()
