"""The scripts in jobs/, through sbatch on a real SLURM."""

import json
import os
import re
import signal
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from scipy import ndimage

from harness import phlin, read_table
from program import PROGRAM, ROOT
from slurm_cluster import Cluster, wait_for

pytestmark = pytest.mark.unsanitized("these test the scripts, and wait for the scheduler")

JOBS = ROOT / "jobs"
TWO_RANKS = ("--ntasks=2", "--cpus-per-task=1")
ONE_RANK = ("--ntasks=1", "--cpus-per-task=1")

# Stands in for the program, to note how each rank was started.
WRAPPER = f"""#!/bin/sh
echo $$ "$OMP_NUM_THREADS" $(grep Cpus_allowed: /proc/$$/status | cut -f 2) >> ranks.txt
exec '{PROGRAM}' "$@"
"""


@pytest.fixture(scope="module")
def slurm():
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        cluster = Cluster(Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()


class Project:
    """A user's folder, whose name has a space in it."""

    def __init__(self, slurm, folder):
        self.slurm, self.folder = slurm, folder
        self.study, self.results = folder / "study.yaml", folder / "results"
        folder.mkdir()
        (folder / "wrapper").write_text(WRAPPER)
        (folder / "wrapper").chmod(0o755)

    def add_images(self, count, size=64, **settings):
        phlin("generate", "easy-images", "-o", self.folder, "--count", count, "--size", size)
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

    def log(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("phlin-*.log")))

    def ranks(self):
        """The process, the thread count and the bits of the allowed CPUs of each rank so far."""
        rows = map(str.split, (self.folder / "ranks.txt").read_text().splitlines())
        return [(int(row[0]), int(row[1]), int(row[2].replace(",", ""), 16)) for row in rows]

    def journal_sizes(self):
        paths = (self.results / "journal").glob("*.journal")
        return {path.name: path.stat().st_size for path in paths}

    def completed(self, number):
        job = self.slurm.finished(number)
        assert job["JobState"] == "COMPLETED", self.log()
        return job

    def assert_equals_a_plain_run(self):
        phlin("features", self.study, "-o", self.folder / "plain")
        with (
            h5py.File(self.results / "features.h5") as ours,
            h5py.File(self.folder / "plain" / "features.h5") as plain,
        ):
            assert np.array_equal(ours["features"], plain["features"])
        assert (self.results / "report.html").exists()

    def interrupt(self, *scancel):
        """Holds the ranks in the middle of their work until scancel's signal has reached them."""
        wait_for(lambda: any(self.journal_sizes().values()), "a first diagram", pause=0.002)
        processes = [process for process, _, _ in self.ranks()]
        for process in processes:
            os.kill(process, signal.SIGSTOP)
        try:
            self.slurm.run("scancel", *scancel)
            for process in processes:
                wait_for(lambda process=process: was_signalled(process), "the signal")
        finally:
            for process in processes:
                if Path(f"/proc/{process}").exists():
                    os.kill(process, signal.SIGCONT)


def was_signalled(process):
    try:
        lines = Path(f"/proc/{process}/status").read_text().splitlines()
    except (FileNotFoundError, ProcessLookupError):
        return True
    pending = next(line.split()[1] for line in lines if line.startswith("ShdPnd"))
    return int(pending, 16) >> (signal.SIGUSR1 - 1) & 1


@pytest.fixture
def project(slurm, tmp_path):
    return Project(slurm, tmp_path / "my study")


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_a_warned_study_saves_requeues_and_resumes(project, launcher):
    project.add_images(40, size=600, degrees=[0], metric="euclidean")
    (number,) = project.submit("study", *TWO_RANKS, PHLIN_LAUNCHER=launcher)
    project.interrupt("--batch", "--signal=USR1", number)

    assert project.completed(number)["Restarts"] == "1"
    assert project.log().count("stopped by SIGUSR1") == 1
    computed, reused = re.findall(r"(\d+) computed in .*, (\d+) reused", project.log())[-1]
    assert 0 < int(reused) == 40 - int(computed)
    (_, threads, first_cpus), (_, _, second_cpus), _, _ = project.ranks()
    assert threads == 1
    assert first_cpus & second_cpus == 0
    project.assert_equals_a_plain_run()


def test_a_cancelled_job_stays_cancelled(project):
    project.add_images(40, size=600, degrees=[0], metric="euclidean")
    (number,) = project.submit("study", *ONE_RANK)
    project.interrupt(number)
    job = project.slurm.finished(number)
    assert (job["JobState"], job["Restarts"]) == ("CANCELLED", "0")


def test_requeueing_has_a_limit(project):
    project.add_images(30)
    flags = ("--", "--time-limit", "0.001")
    (number,) = project.submit("study", *ONE_RANK, *flags, PHLIN_MAX_REQUEUES=0)
    job = project.slurm.finished(number)
    assert (job["ExitCode"], job["Restarts"]) == ("75:0", "0")
    assert "submit the job again" in project.log()


def test_a_sweep_is_an_array_and_a_fit_that_computes_no_diagram(project):
    project.add_scan()
    site = project.folder / "site.sh"
    site.write_text(f"source '{JOBS}/site.sh'\nexport SBATCH_PARTITION=site\n")
    array, fit = project.submit("sweep", "--shards=3", *ONE_RANK, "--hold", PHLIN_SITE=site)
    project.slurm.run("scontrol", "release", array)
    for task in range(3):
        assert project.completed(f"{array}_{task}")["Partition"] == "site"
    shards = project.journal_sizes()
    assert len(shards) == 3
    assert not (project.results / "features.h5").exists()

    project.slurm.run("scontrol", "release", fit)
    project.completed(fit)
    assert project.journal_sizes() == shards
    assert json.loads((project.results / "summary.json").read_text())["samples"] == 32
    project.assert_equals_a_plain_run()


def test_a_failed_shard_cancels_the_fit(project):
    project.add_scan()
    (project.folder / "scan.npy").write_bytes(b"")
    array, fit = project.submit("sweep", "--shards=1", *ONE_RANK)
    job = project.slurm.finished(f"{array}_0")
    assert (job["ExitCode"], job["Restarts"]) == ("1:0", "0")
    assert project.slurm.finished(fit)["JobState"] == "CANCELLED"
    assert "scan.npy" in project.log()


def test_a_grid_search_through_plain_sbatch(project):
    project.add_images(30, grid={"sigma": [1, 2], "penalty": ["ridge", "lasso"]})
    options = ("--parsable", "--ntasks=1", "--cpus-per-task=2")
    project.completed(project.run("sbatch", *options, JOBS / "grid.sbatch", "study.yaml").strip())
    assert len(read_table(project.results / "grid.csv")) == 4
    ((_, threads, cpus),) = project.ranks()
    assert threads == cpus.bit_count() == 2
    assert "binding" not in project.log()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["swep", "study.yaml"], "Usage"),
        (["study", "missing.yaml"], "missing.yaml: no such file"),
        (["sweep", "wrapper", "--shards=0"], "--shards takes"),
    ],
)
def test_bad_usage_submits_nothing(project, words, message):
    assert message in project.run(JOBS / "submit.sh", *words, status=2)
    assert not project.slurm.run("squeue", "--noheader")
