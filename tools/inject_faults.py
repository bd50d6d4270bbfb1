"""Fails each allocation and each write of a small run in turn, and checks what is left.

The run replaces earlier results. It must end with one error or none; every file must then be whole,
the earlier one or the new one; and the same command must go on to finish. Only the report of a
model that has been replaced may be gone.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from program import BUILD, environment
from small_study import launch, results, use_preset, write_study

KINDS = ("allocation", "write")


class Rig:
    def __init__(self, build: Path, scratch: Path, points: bool, preset: bool = False) -> None:
        self.build, self.scratch, self.output = build, scratch, scratch / "results"
        self.study = write_study(scratch / "input", 8, (9, 3) if points else (5, 6, 7), points)
        if preset:
            use_preset(self.study, points)
        self.run(1, {}, "--squared" if points else "--invert").check_returncode()
        self.earlier = results(self.output)
        self.resumed_states: set[str] = set()
        self.output.rename(scratch / "earlier")

    def run(
        self, ranks: int, variables: dict[str, str], *flags: str
    ) -> subprocess.CompletedProcess[str]:
        words = [*launch(self.build / "phlin", ranks), "run", str(self.study)]
        return subprocess.run(
            [*words, "-o", str(self.output), *flags],
            env=environment() | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
        )

    def run_failing(
        self, kind: str, ranks: int, rank: int, at: int
    ) -> subprocess.CompletedProcess[str]:
        shutil.rmtree(self.output, ignore_errors=True)
        shutil.copytree(self.scratch / "earlier", self.output)
        variables = {
            "LD_PRELOAD": str(self.build / "tests/faults/libfail_nth.so"),
            "FAIL_KIND": kind,
            "FAIL_AT": str(at),
            "FAIL_RANK": str(rank),
            "FAIL_UNDER": str(self.output),
            "FAIL_COUNT": str(self.scratch / "count"),
        }
        return self.run(ranks, variables)

    def fault_of(self, kind: str, ranks: int, rank: int, at: int, new: dict[str, str]) -> str:
        try:
            result = self.run_failing(kind, ranks, rank, at)
        except subprocess.TimeoutExpired:
            return "it hung"
        errors = [line for line in result.stderr.splitlines() if line.startswith("phlin: error")]
        if result.returncode not in (0, 1) or len(errors) != result.returncode:
            return f"status {result.returncode}: {result.stderr[-500:]}"
        if errors and not any(cause in errors[0] for cause in ("memory", "space", "cannot write")):
            return f"the message gives another cause: {errors[0]}"
        left = results(self.output)
        lost = [name for name in self.earlier.keys() & new.keys() if name not in left]
        if left.get("model.h5") == new["model.h5"]:
            lost = [name for name in lost if not name.startswith(("report.html", "explain/"))]
        broken = [
            name for name in left if left[name] not in (self.earlier.get(name), new.get(name))
        ]
        if lost or broken:
            return f"lost {lost[:3]}, broken {broken[:3]} after {errors}"
        journal = sorted(file.stat().st_size for file in self.output.glob("journal/*"))
        state = repr((ranks, journal, sorted(left.items())))
        if errors and state in self.resumed_states:
            return ""
        if errors:
            self.resumed_states.add(state)
            self.run(ranks, {})
            left = results(self.output)
        return "" if left == new else f"the results differ after {errors}"

    def check(
        self, kind: str, ranks: int = 1, rank: int = 0, most: int = sys.maxsize
    ) -> tuple[int, list[str]]:
        """How many calls were failed, a seeded choice of at most `most`, and what went wrong."""
        self.run_failing(kind, ranks, rank, 0).check_returncode()
        new, count = results(self.output), int((self.scratch / "count").read_text())
        chosen = sorted(random.Random(0).sample(range(1, count + 1), min(count, most)))
        faults = ((at, self.fault_of(kind, ranks, rank, at, new)) for at in chosen)
        return len(chosen), [f"{kind} {at}: {fault}" for at, fault in faults if fault]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=BUILD, help="made with PHLIN_TESTS")
    parser.add_argument("--kind", choices=KINDS, action="append")
    parser.add_argument("--points", action="store_true", help="clouds in place of volumes")
    parser.add_argument("--preset", action="store_true", help="with preset: auto, and its views")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--rank", type=int, default=0, help="the one that suffers")
    parser.add_argument("--most", type=int, default=sys.maxsize, help="calls to fail of each kind")
    options = parser.parse_args()
    clean = True
    with tempfile.TemporaryDirectory() as scratch:
        rig = Rig(options.build.resolve(), Path(scratch), options.points, options.preset)
        for kind in options.kind or KINDS:
            count, faults = rig.check(kind, options.ranks, options.rank, options.most)
            summary = f"{count} {kind}s failed in turn, {len(faults)} faults"
            print(*faults, summary, sep="\n", flush=True)
            clean = clean and not faults
    sys.exit(not clean)


if __name__ == "__main__":
    main()
