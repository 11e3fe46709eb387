"""How long a comparison and the workbench's sliders take."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile

from latency import python
from throughput import seconds

MOVE = """async value => {
    const lever = document.querySelector(".lever [type=range][name^=lever]");
    const shape = () => document.querySelector(".sketches .chart svg").innerHTML;
    const before = shape(), began = performance.now();
    lever.value = +lever.min + value * (lever.max - lever.min);
    lever.dispatchEvent(new Event("input", { bubbles: true }));
    while (shape() === before) await new Promise(done => setTimeout(done, 2));
    return (performance.now() - began) / 1000;
}"""


def nigeria():
    """With its fit kept."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LAFIYA_CACHE"] = folder
        python("-m", "lafiya", "fit", "nigeria")
        print(
            "\n`lafiya compare nigeria`, 1,000 draws: "
            f"{seconds(python, '-m', 'lafiya', 'compare', 'nigeria'):.1f} s."
        )
        sliders()


def sliders():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for model in ("resistance", "seirus", "nigeria"):
            command = [
                sys.executable,
                "-m",
                "lafiya",
                "serve",
                model,
                "--port",
                "0",
                "--no-browser",
            ]
            with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
                try:
                    page.goto(re.search(r"http://\S+", server.stderr.readline())[0])
                    page.goto(page.url.rpartition("/")[0] + "/curves")
                    for _ in range(2):
                        page.locator("#page[data-busy='0'] .sketches").wait_for(timeout=600_000)
                        page.wait_for_timeout(3000)
                    times = [page.evaluate(MOVE, 0.1 * k) for k in range(1, 9)]
                finally:
                    server.kill()
            print(
                f"A slider redraws {model} in {statistics.median(times):.2f} s; the first move, "
                f"{times[0]:.2f} s."
            )
