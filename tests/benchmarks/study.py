"""The default study from nothing, and one with ten times the points: wall time, and the largest job's memory."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_STUDIES = {
    "default, nothing compiled": [],
    "default": [],
    "ten times the points": ["grid={D: {start: 0.0006, stop: 0.02, num: 400, log: true}}"],
}


def table():
    yield "| study | wall time, s | largest job, MB |"
    yield "| --- | --- | --- |"
    with tempfile.TemporaryDirectory() as folder:
        for number, (name, overrides) in enumerate(_STUDIES.items()):
            output, start = Path(folder, str(number)), time.perf_counter()
            command = [
                Path(sys.executable).with_name("snakemake"),
                "--cores",
                "8",
                "--config",
                f"output={output}",
            ]
            environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
            subprocess.run([*command, *overrides], cwd=_ROOT, env=environment, check=True, capture_output=True)
            seconds = time.perf_counter() - start
            peaks = {
                log.relative_to(output / "logs").parts[0].removesuffix(".log"): megabytes
                for megabytes, log in sorted(
                    (int(re.findall(r"(\d+) MB at most", log.read_text())[-1]), log)
                    for log in output.glob("logs/**/*.log")
                )
            }
            largest = max(peaks, key=peaks.get)
            yield f"| {name} | {seconds:.0f} | {peaks[largest]} (`{largest}`) |"
