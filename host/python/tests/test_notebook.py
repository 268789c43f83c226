"""The tour in a kernel, the widget in a browser, and the window."""

import contextlib
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import document

nbformat = pytest.importorskip("nbformat")

PATIENCE_SECONDS = 120
BROWSER_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

WIDGET_CELL = """
from typing import Literal
import numpy as np, voxfuse as vf

def rule(a, b, share: float = 0.0, mode: Literal["mix", "fail"] = "mix"):
    if mode == "fail":
        raise ValueError("<b>told to</b>")
    return (1 - share) * a + share * b

vf.view(["ct.nii", "mr.nii"], rule, size=128)
"""


@pytest.fixture(autouse=True)
def own_jupyter_folders(tmp_path, monkeypatch):
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name.lower()))


def test_the_tour_runs_and_shows_its_results():
    nbclient = pytest.importorskip("nbclient")
    notebook = nbformat.read(document("python-tour.ipynb"), 4)
    nbclient.NotebookClient(notebook, timeout=10 * PATIENCE_SECONDS).execute()
    last = [cell.outputs[-1] for cell in notebook.cells if cell.cell_type == "code"]
    volume, _, picture, comparison, frame, tuning, widget = last
    assert "<img" in volume.data["text/html"] and "image/png" in picture.data
    assert "<table" in comparison.data["text/html"] and "<img" in comparison.data["text/html"]
    assert "glow threshold=0.5" in frame.data["text/plain"]
    usual, tuned = re.findall(r"(0\.\d{3}) at", tuning.text)
    assert float(tuned) > float(usual)
    assert "application/vnd.jupyter.widget-view+json" in widget.data


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


@contextlib.contextmanager
def jupyter_lab():
    """The address of a server of our own on this machine, which asks nothing of the network."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    # The application's files lie with the interpreter that JupyterLab was installed in.
    files = Path(pytest.importorskip("jupyterlab").__file__).parents[4] / "share/jupyter/lab"
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"),
        *(f"--IdentityProvider.token={token}", f"--app-dir={files}", "--expose-app-in-browser"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options])

    def is_listening():
        assert server.poll() is None
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_until(is_listening)
        yield f"http://127.0.0.1:{port}", token
    finally:
        server.terminate()
        server.wait(PATIENCE_SECONDS)


def test_the_widget_turns_steps_and_tunes_in_a_browser(scans):
    playwright = pytest.importorskip("playwright.sync_api")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(WIDGET_CELL)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), "widget.ipynb")
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    )
    with jupyter_lab() as (address, token), playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.route(re.compile(f"^https?://(?!{re.escape(address[7:])}/)"), lambda it: it.abort())
        page.goto(f"{address}/lab/tree/widget.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        view = page.locator(".voxfuse-view")
        view.wait_for()

        def content(selector):
            read = (
                "async image => [...new Uint8Array(await (await fetch(image.src)).arrayBuffer())]"
            )
            with contextlib.suppress(playwright.Error):  # replaced while it was being read
                return bytes(page.locator(selector).evaluate(read))

        def changes(selector, action):
            before = wait_until(lambda: content(selector))
            action()
            assert before.startswith(b"\x89PNG")
            wait_until(lambda: content(selector) not in (before, None))

        def drag():
            view.hover()
            page.mouse.down()
            page.mouse.move(view.bounding_box()["x"] + 120, view.bounding_box()["y"] + 80, steps=8)
            page.mouse.up()

        changes(".voxfuse-slice", lambda: page.locator("input[name=position]").press("PageUp"))
        changes(
            ".voxfuse-slice", lambda: page.locator("select[name=plane]").select_option("coronal")
        )
        changes(".voxfuse-slice", lambda: page.locator("input[name=share]").fill("0.8"))
        changes(".voxfuse-view", drag)
        if picture := os.environ.get("VOXFUSE_SCREENSHOT"):
            page.screenshot(path=picture)
        page.locator("select[name=mode]").select_option("fail")
        page.locator(".voxfuse-message", has_text="ValueError: <b>told to</b>").wait_for()
        browser.close()


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="it needs a virtual X display")
def test_outside_a_notebook_view_opens_the_window_and_waits_for_it(scans):
    script = """
import subprocess, threading, voxfuse as vf
def close():
    search = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "voxfuse", "getwindowpid"]
    process = subprocess.run(search, capture_output=True, text=True).stdout.strip()
    print("opened", flush=True)
    subprocess.run(["kill", process])
threading.Thread(target=close, daemon=True).start()
try:
    vf.view([vf.read("ct.nii"), "mr.nii"], lambda a, b: a * b)
except vf.GraphicsError as error:
    print("ended", error)
"""
    run = ["xvfb-run", "--auto-servernum", sys.executable, "-c", script]
    done = subprocess.run(run, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert done.stdout.split()[:2] == ["opened", "ended"], done.stdout + done.stderr
