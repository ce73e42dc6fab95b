"""A JupyterLab of our own on loopback, open in Chromium: for browser tests and the benchmark."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
PATIENCE = 300  # seconds; the first run on a machine compiles the methods
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
# anywidget gives a script two seconds to load, which a machine busy with other tests can miss.
PATIENT_TIMEOUTS = f"""{{
    const timeout = AbortSignal.timeout.bind(AbortSignal);
    AbortSignal.timeout = (ms) => timeout(Math.max(ms, {PATIENCE * 1000}));
}}"""


def chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def serving(folder, checkout=ROOT):
    """The address and token of a JupyterLab that keeps all its files in `folder`."""
    home = folder / ".jupyter"
    for name, values in SETTINGS.items():
        path = home / "lab" / "user-settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex(16)
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = os.environ | dict.fromkeys(places, str(home))
    env |= {"JUPYTER_TOKEN": token, "PYTHONPATH": str(checkout), "GRAVLAB_VALIDATE": "0"}
    env.pop("MPLBACKEND", None)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE
        while not any(home.glob("jpserver-*-open.html")):  # written after the JSON is complete
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")
            time.sleep(0.1)
        port = json.loads(next(home.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}", token
    finally:
        server.terminate()  # it shuts its kernels down first
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


class LiveLab:
    def __init__(self, page, folder, address):
        self.page, self.folder, self.address = page, folder, address
        self.errors, self.requests = [], []
        page.on("pageerror", lambda error: self.errors.append(f"{error}\n{error.stack}"))
        page.on("console", self._hear)
        page.on("request", lambda request: self.requests.append(request.url))

    def _hear(self, message):
        if message.type == "error":
            self.errors.append(f"{message.text}\n{message.location.get('url')}")

    @property
    def our_errors(self):
        """anywidget loads our scripts from blobs, and names itself when one of them fails."""
        return [text for text in self.errors if "blob:" in text or "anywidget" in text]

    def command(self, name, **arguments):
        run = """([name, given]) => {
            window.commandDone = false;
            jupyterapp.commands.execute(name, given).finally(() => (window.commandDone = true));
        }"""
        self.page.evaluate(run, [name, arguments])
        self.page.wait_for_function("window.commandDone", polling=200)  # which can time out

    def run_cells(self, name, *sources):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        self.open(name, notebook)
        self.run_all()

    def open(self, name, notebook):
        """Open a notebook in place of the last one."""
        self.page.evaluate(
            """async () => {
                for (const tab of [...jupyterapp.shell.widgets("main")]) {
                    await tab.sessionContext?.shutdown();
                    if (tab.sessionContext) tab.dispose();
                }
            }"""
        )
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        self.command("docmanager:open", path=f"{name}.ipynb")
        kernel = "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel"
        self.page.wait_for_function(f"{kernel}?.status === 'idle'", polling=200)

    def run_all(self):
        self.command("notebook:run-all-cells")

    def execute(self, code):
        """Run code in the notebook's kernel. Return its traceback, or "" if it succeeds."""
        request = """async (code) => {
            const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
            const { content } = await kernel.requestExecute({ code }).done;
            return content.status === "ok" ? "" : content.traceback.join("\\n");
        }"""
        return self.page.evaluate(request, code)

    def window(self, workspace):
        """The same server in a second page, which shares no scripts or styles with this one."""
        return _enter(self.page.context, self.folder, self.address, f"/workspaces/{workspace}")


def _enter(context, folder, address, path):
    lab = LiveLab(context.new_page(), folder, address)
    lab.page.goto(f"{address}/lab{path}")
    lab.page.wait_for_selector(".jp-Launcher")
    lab.page.evaluate("async () => { await jupyterapp.restored; jupyterapp.shell.collapseLeft() }")
    return lab


@contextmanager
def live_lab(folder, width=1200, height=1000, checkout=ROOT):
    from playwright.sync_api import sync_playwright

    with serving(folder, checkout) as (address, token), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=QUIET)
        context = browser.new_context(viewport={"width": width, "height": height})
        context.set_default_timeout(PATIENCE * 1000)
        context.add_init_script(PATIENT_TIMEOUTS)
        yield _enter(context, folder, address, f"?token={token}")
        browser.close()
