"""Debian's build of WebKit, the engine of Safari. Playwright can drive only a build of its own."""

import json
import os
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager

from live_lab import PATIENCE


def has_webkit():
    return shutil.which("WebKitWebDriver") and shutil.which("xvfb-run")


def _until(get):
    deadline = time.monotonic() + PATIENCE / 3
    while not (found := get()):
        assert time.monotonic() < deadline, "WebKit never showed what was expected."
        time.sleep(0.05)
    return found


class Browser:
    """The three WebDriver commands that we need."""

    def __init__(self, port):
        self._address = f"http://127.0.0.1:{port}/session"
        self._address += "/" + self._post("", capabilities={})["sessionId"]

    def _post(self, command, **body):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self._address + command, json.dumps(body).encode(), PATIENCE) as answer:
            return json.load(answer)["value"]

    def open(self, url):
        self._post("/url", url=url)

    def value(self, expression):
        return self._post("/execute/sync", script=f"return {expression}", args=[])

    def until(self, expression):
        return _until(lambda: self.value(expression))


@contextmanager
def webkit(home):
    """A browser on a screen of its own, which keeps its files in `home`."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    command = ["xvfb-run", "--auto-servernum", "WebKitWebDriver", f"--port={port}"]
    env = os.environ | {"HOME": str(home), "TMPDIR": str(home)}
    with subprocess.Popen(command, env=env, start_new_session=True) as driver:
        try:
            _until(listening)
            yield Browser(port)
        finally:
            os.killpg(driver.pid, signal.SIGTERM)  # the screen, the driver and the browser
