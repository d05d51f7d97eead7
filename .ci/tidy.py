"""Run clang-tidy on every C++ source of ours that a build folder compiles."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SETTINGS = Path(__file__).parents[1] / ".clang-tidy"


def main(build: Path, jobs: int) -> int:
    commands = json.loads((build / "compile_commands.json").read_text())
    # Most are unity files, which share the time spent in system headers. SWIG's output is not ours.
    sources = sorted({c["file"] for c in commands if build / "python" not in Path(c["file"]).parents})
    tidy = ["clang-tidy", "--quiet", f"--config-file={SETTINGS}", "--extra-arg=-Wno-unknown-warning-option"]

    def check(source: str) -> bool:
        result = subprocess.run([*tidy, "-p", build, source], capture_output=True, text=True, check=False)
        if result.returncode != 0:
            print(result.stdout, result.stderr, flush=True)
        return result.returncode == 0

    with ThreadPoolExecutor(jobs) as pool:
        results = list(pool.map(check, sources))
    print(f"clang-tidy: {results.count(True)} of {len(sources)} translation units are clean")
    return 0 if sources and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), int(sys.argv[2])))
