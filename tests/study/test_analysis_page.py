"""docs/analysis.md runs without ratetip, and what it computes is right."""

import re
import sys

from studies import ROOT, command, run_here, write_config

WITHOUT_RATETIP = "import sys\nsys.modules['ratetip'] = None\n"
# From the converged values at epsilon = 1.25 and D = 0.008, and from the order of events.
CHECKS = """
assert abs(point.escape_probability - 0.366416) < 4e-4
assert counts == {"ok": 6}
assert ((slope > 0) & (slope < 1)).all()
assert 0.002 < noise.sel(epsilon=1.2) < 0.008
assert 1 < mean_time.sel(D=0.008) < 2
assert ((warning > 0.5) & (warning < 3)).all()
assert x.sel(t=-10) == -1 and x.sel(t=1) < x.sel(t=1.5) and x.sel(t=2).isnull()
assert config["grid"]["epsilon"] == [1.2, 1.25]
"""


def test_the_examples(tmp_path):
    grid = {"epsilon": [1.2, 1.25], "D": [0.002, 0.008, 0.02], "x_end": 2}
    run_here(write_config(tmp_path, grid=grid, x_start=-6, x_T=4, tol=1e-3, dt=0.05))
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/analysis.md").read_text(), re.DOTALL)
    printed = command(sys.executable, "-c", "".join([WITHOUT_RATETIP, *examples, CHECKS]), cwd=tmp_path)
    assert printed.startswith("D = 0.008: P = 0.366")
