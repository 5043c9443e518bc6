"""Measure corrcomb against its peers: python benchmarks/run.py [--data-dir DIR] [NAME ...]

The peers go into a virtual environment of their own, which is made on first use.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = HERE.parent / ".venv-benchmarks"
PEERS = [
    "forecast-combo==0.1.3",
    "autogluon.core",
    "statsmodels",
    "psutil",
    "hubdata",
    "utilsforecast",
    "pyarrow",
    "dask[dataframe,distributed]",
]


def main() -> int:
    python = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "-e", HERE.parent, *PEERS], check=True)
    quiet = os.environ | {"TQDM_DISABLE": "1", "PYTHONDONTWRITEBYTECODE": ""}  # as once installed
    return subprocess.call([python, HERE / "measure.py", *sys.argv[1:]], env=quiet)


if __name__ == "__main__":
    sys.exit(main())
