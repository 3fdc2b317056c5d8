import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sys
import numpy as np
from tnprep.engine.compilation import kernel

@kernel
def peak(values):
    return np.argmax(np.cumsum(np.zeros(len(values)) + values))

print(peak(np.array([1.0, 2.0, -4.0])), "scipy.linalg" in sys.modules)
"""


def test_a_cached_kernel_loads_without_scipys_linear_algebra(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[2])}
    compiled, cached = (
        subprocess.check_output([sys.executable, script], env=os.environ | settings, text=True)
        for _ in range(2)
    )
    assert (compiled.split()[0], cached.split()) == ("1", ["1", "False"])
