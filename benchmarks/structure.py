"""How large the package is, and how many of its modules name a device.

python -m benchmarks.structure [PACKAGE_FOLDER]
"""

import re
import sys
from collections import Counter
from pathlib import Path

NAMES = {"storage": r"storage", "shedding": r"(?<![a-z|])shed"}


def main(package):
    sources = {p.relative_to(package): p.read_text("utf-8") for p in sorted(package.rglob("*.py"))}
    print(
        f"{len(sources)} modules, {sum(text.count(chr(10)) for text in sources.values()):,} lines"
    )
    for device, pattern in NAMES.items():
        naming = [path for path, text in sources.items() if re.search(pattern, text, re.IGNORECASE)]
        layers = Counter(path.parts[0] for path in naming)
        print(f"\n{device} is named in {len(naming)}:", dict(layers))
        print(*(f"  {path}" for path in naming), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "mpacopf")
