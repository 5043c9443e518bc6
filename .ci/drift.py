"""drift.py COMMITTED REBUILT: fail if the paper's tables differ between two folders."""

import sys
from pathlib import Path

import pandas as pd

committed, rebuilt = map(Path, sys.argv[1:])
for number in range(1, 5):
    old, new = (folder / f"table{number}.tex" for folder in (committed, rebuilt))
    if old.read_bytes() != new.read_bytes():
        sys.exit(f"{old.name} has drifted. If that is meant, commit what `replicate` writes.")
    # The last digits of a float depend on the processor's linear algebra.
    tables = (pd.read_csv(path.with_suffix(".csv")) for path in (old, new))
    pd.testing.assert_frame_equal(*tables, rtol=1e-9, atol=1e-12, obj=f"table{number}.csv")
print("The committed tables are current.")
