"""A user's folder on a test cluster, and the jobs that are submitted from it."""

import contextlib
import os
import shlex
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from scipy import ndimage

from harness import datasets, phlin
from program import BUILD, PROGRAM, ROOT
from slurm_cluster import FINAL_STATES

JOBS = ROOT / "jobs"
PAUSE = BUILD / "tests/faults/libpause_at_write.so"

# Stands in for the program, to note how each rank was started.
WRAPPER = f"""#!/bin/sh
[ "$1" != --build-info ] || exec {shlex.quote(str(PROGRAM))} "$@"
rank=$SLURM_JOB_ID.${{SLURM_RESTART_COUNT:-0}}.$(hostname -s).$$
echo "$OMP_NUM_THREADS" $(grep Cpus_allowed: /proc/$$/status | cut -f 2) > ranks/$rank
if [ "$PAUSE_AT" ] && [ "${{SLURM_RESTART_COUNT:-0}}" = 0 ] &&
    [ "${{PAUSE_RANK:-$SLURM_PROCID}}" = "$SLURM_PROCID" ]; then
    export LD_PRELOAD={shlex.quote(str(PAUSE))} PAUSE_MARK="$PWD/paused/$rank"
fi
exec {shlex.quote(str(PROGRAM))} "$@"
"""


class Rank(NamedTuple):
    job: str
    restarts: int
    host: str
    process: int
    threads: int
    cpus: int  # a bit for each that it may use


def pause_at(write, files="*/journal/*", rank=""):
    """Variables that hold each rank, or one, before that write. A requeued job is not held."""
    return {"PAUSE_AT": write, "PAUSE_FILES": files, "PAUSE_RANK": rank}


class Project:
    def __init__(self, slurm, folder):
        self.slurm, self.folder = slurm, folder
        self.study, self.results = folder / "study.yaml", folder / "results"
        for name in ("ranks", "paused"):
            (folder / name).mkdir()
        (folder / "wrapper").write_text(WRAPPER)
        (folder / "wrapper").chmod(0o755)

    def add_images(self, count, size=64, **settings):
        phlin(
            "generate",
            "easy-images",
            "-o",
            self.folder,
            "--count",
            count,
            "--size",
            size,
            "--force",
        )
        self.write_study(target="label", phase=255, **settings)

    def add_scan(self, **settings):
        field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(32, 64, 64)), 2)
        np.save(self.folder / "scan.npy", field > 0)
        np.save(self.folder / "cracks.npy", field > 0.05)
        (self.folder / "samples.csv").write_text("path\nscan.npy\n")
        self.write_study(target_volume="cracks.npy", tile=16, **settings)

    def write_study(self, **settings):
        small = {"bins": 6, "lambda_count": 5, "folds": 2, "stability": 0, "explain_samples": 0}
        study = {"samples": "samples.csv", "output": "results", **small, **settings}
        self.study.write_text(yaml.safe_dump(study))

    def run(self, *words, **variables):
        return self.slurm.run(*words, cwd=self.folder, PHLIN=self.folder / "wrapper", **variables)

    def submit(self, kind, *options, **variables):
        return self.run(JOBS / "submit.sh", kind, "study.yaml", *options, **variables).split()

    def sbatch(self, kind, *options, flags=(), **variables):
        words = ("--parsable", *options, JOBS / f"{kind}.sbatch", "study.yaml", *flags)
        return self.run("sbatch", *words, **variables).strip()

    def log(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("phlin-*.log")))

    def ranks(self):
        """All that have started so far."""
        found = []
        for path in (self.folder / "ranks").iterdir():
            job, restarts, host, process = path.name.split(".")
            threads, cpus = path.read_text().split()
            cpus = int(cpus.replace(",", ""), 16)
            found.append(Rank(job, int(restarts), host, int(process), int(threads), cpus))
        return sorted(found)

    def wait_until_paused(self, count, number):
        def are_paused():
            assert self.slurm.job(number)["JobState"] not in FINAL_STATES, self.log()
            return len(os.listdir(self.folder / "paused")) >= count

        self.slurm.wait_for(are_paused, "the ranks to pause")

    def release(self, job="*"):
        for mark in (self.folder / "paused").glob(f"{job}.*"):
            mark.unlink()

    def journal_sizes(self):
        paths = (self.results / "journal").glob("*.journal")
        return {path.name: path.stat().st_size for path in paths}

    def completed(self, number):
        job = self.slurm.finished(number)
        assert job["JobState"] == "COMPLETED", self.log()
        return job

    def plain_run(self, *flags, name="plain"):
        """The result folder of one process, outside the cluster."""
        phlin("run", self.study, "-o", self.folder / name, *flags)
        return self.folder / name

    def assert_equals(self, plain):
        assert_same_features(self.results, plain)
        assert_same_model(self.results, plain)
        assert (self.results / "report.html").exists()


def assert_same_features(results, plain):
    """Every diagram and every feature, bit for bit."""
    ours, theirs = (datasets(folder / "features.h5") for folder in (results, plain))
    assert ours.keys() == theirs.keys()
    assert np.any(theirs["features"])
    for name, values in theirs.items():
        np.testing.assert_array_equal(ours[name], values, err_msg=name)
    assert ours["features"].tobytes() == theirs["features"].tobytes()


def assert_same_model(results, plain):
    ours, theirs = (datasets(folder / "model.h5") for folder in (results, plain))
    for name in ("lambda", "coefficients", "intercept", "decision", "cv/decision", "path/cv_score"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=0, atol=1e-8, err_msg=name)


@contextlib.contextmanager
def new_project(slurm):
    """Its folder's name has a space in it. None of its jobs outlives it."""
    project = Project(slurm, Path(tempfile.mkdtemp(prefix="my study ", dir=slurm.shared)))
    try:
        yield project
    finally:
        print(project.log())  # pytest shows it after a failure
        project.release()
        slurm.cancel_all()
