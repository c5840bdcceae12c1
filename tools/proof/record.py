"""What was proved, and of which files. The tests fail if those change without a new proof."""

from __future__ import annotations

import hashlib
from pathlib import Path

from proof.tables import KERNELS

HERE = Path(__file__).resolve().parent
RECORD = HERE / "record.json"


def digests() -> dict[str, str]:
    groups = {
        "kernels": KERNELS.glob("*.[ch]"),
        "tables": KERNELS.glob("tables/*.h"),
        "proof": [*HERE.glob("*.py"), HERE.parent / "prove.py"],
    }
    texts = {
        name: "".join(path.read_text("utf-8") for path in sorted(paths))
        for name, paths in groups.items()
    }
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
