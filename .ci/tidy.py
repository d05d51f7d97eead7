"""Run clang-tidy on every C++ source of ours that a build folder compiles."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def main(build: Path, jobs: int) -> int:
    commands = json.loads((build / "compile_commands.json").read_text())
    # Generated sources lie in the build folder. A file that is compiled several times is checked each way.
    sources = sorted({entry["file"] for entry in commands if build not in Path(entry["file"]).parents})

    def check(source: str) -> bool:
        command = [
            "clang-tidy",
            "--quiet",
            "--extra-arg=-Wno-unknown-warning-option",
            "-p",
            str(build),
            source,
        ]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            print(result.stdout, result.stderr, flush=True)
        return result.returncode == 0

    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(check, sources))
    print(f"clang-tidy: {results.count(True)} of {len(sources)} sources are clean")
    return 0 if sources and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), int(sys.argv[2])))
