"""The scripts in jobs/, and phlin under srun, on a real SLURM of one node."""

import json
import os
import re
import signal
from pathlib import Path

import pytest

from harness import read_table
from program import PROGRAM
from slurm_cluster import wait_for
from slurm_project import JOBS, new_project, pause_at

pytestmark = pytest.mark.unsanitized("these test the scripts, and wait for the scheduler")

TWO_RANKS = ("--ntasks=2", "--cpus-per-task=1")
ONE_RANK = ("--ntasks=1", "--cpus-per-task=1")


def warn(project, number):
    """Holds the paused ranks until the warning has reached them all."""
    processes = [rank.process for rank in project.ranks()]
    for process in processes:
        os.kill(process, signal.SIGSTOP)
    try:
        # A thread that still ran could take the signal, which would then never show as pending.
        for process in processes:
            wait_for(lambda process=process: has_stopped(process), "the rank to stop")
        project.slurm.run("scancel", "--batch", "--signal=USR1", number)
        for process in processes:
            wait_for(lambda process=process: was_signalled(process), "the signal")
    finally:
        for process in processes:
            os.kill(process, signal.SIGCONT)
    project.release()


def has_stopped(process):
    threads = Path(f"/proc/{process}/task").glob("*/status")
    return all("(stopped)" in status.read_text() for status in threads)


def was_signalled(process):
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    pending = next(line.split()[1] for line in lines if line.startswith("ShdPnd"))
    return int(pending, 16) >> (signal.SIGUSR1 - 1) & 1


@pytest.fixture
def project(slurm):
    with new_project(slurm) as made:
        yield made


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_a_warned_study_saves_requeues_and_resumes(project, launcher):
    if launcher == "srun":
        project.slurm.need_pmix()
    project.add_images(40)
    filters = {"SQUEUE_PARTITION": "site", "SQUEUE_STATES": "PENDING", "SQUEUE_NAMES": "other"}
    (number,) = project.submit(
        "study", *TWO_RANKS, PHLIN_LAUNCHER=launcher, **filters, **pause_at(5)
    )
    project.wait_until_paused(2, number)
    warn(project, number)

    assert project.completed(number)["Restarts"] == "1"
    assert project.log().count("stopped by SIGUSR1") == 1
    computed, reused = re.findall(r"(\d+) computed in .*, (\d+) reused", project.log())[-1]
    assert 0 < int(reused) == 40 - int(computed)
    first, second, _, _ = project.ranks()
    assert first.threads == 1
    assert first.cpus & second.cpus == 0
    project.assert_equals(project.plain_run())


def test_a_cancelled_job_stays_cancelled(project):
    project.add_images(40)
    (number,) = project.submit("study", *ONE_RANK, **pause_at(5))
    project.wait_until_paused(1, number)
    project.slurm.run("scancel", number)
    project.release()
    job = project.slurm.finished(number)
    assert (job["JobState"], job["Restarts"]) == ("CANCELLED", "0")


def test_a_rank_that_dies_ends_its_job(project):
    project.slurm.need_pmix()
    project.add_images(40)
    (number,) = project.submit("study", *TWO_RANKS, SLURM_WAIT=1, **pause_at(5))
    project.wait_until_paused(2, number)
    os.kill(project.ranks()[-1].process, signal.SIGKILL)
    job = project.slurm.finished(number)
    assert (job["JobState"], job["Restarts"]) == ("FAILED", "0")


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
    project.assert_equals(project.plain_run())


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
    (project.folder / "my jobs").symlink_to(JOBS)
    words = ("my jobs/grid.sbatch", project.study, "--output", "./results")
    project.completed(project.run("sbatch", *options, *words, SQUEUE_PARTITION="site").strip())
    assert len(read_table(project.results / "grid.csv")) == 4
    (rank,) = project.ranks()
    assert rank.threads == rank.cpus.bit_count() == 2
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


def test_the_unpacked_slurm_runs_and_no_other(slurm):
    daemons = " ".join(f"/proc/{daemon.pid}/maps" for daemon in slurm.login.daemons.values())
    # The task's parent is slurmstepd, and the variable names srun's.
    task = f"cat {daemons} /proc/$PPID/maps /proc/$SRUN/maps"
    maps = slurm.run("sh", "-c", f"SRUN=$$ exec srun --ntasks=1 sh -c '{task}'")
    files = {Path(path) for path in re.findall(r" (/.*(?:slurm|munge|srun).*)", maps)}
    names = {file.name.removesuffix("-wlm") for file in files}
    assert {"slurmctld", "slurmd", "slurmstepd", "srun", "munged", "auth_munge.so"} <= names
    ours = (slurm.root.resolve(), slurm.folder.resolve())
    assert [file for file in files if not any(map(file.is_relative_to, ours))] == []


def test_one_task_runs_many_commands(project):
    project.slurm.need_pmix()
    project.add_images(30)
    script = '"$0" --version && "$0" features study.yaml && "$0" --version && "$0" run study.yaml'
    output = project.run("srun", "--mpi=pmix", "--ntasks=1", "sh", "-ec", script, PROGRAM)
    assert len(re.findall(r"^phlin \d", output, re.MULTILINE)) == 2
    assert (project.results / "report.html").exists()


def test_many_tasks_start_mpi_once(project):
    project.slurm.need_pmix()
    project.add_images(30)
    script = '"$0" --version && "$0" features study.yaml && "$0" run --help && "$0" run study.yaml'
    errors = project.run("srun", "--mpi=pmix", "--ntasks=2", "sh", "-c", script, PROGRAM, status=2)
    assert "give each command its own srun" in errors
    assert (project.results / "features.h5").exists()


def test_tasks_without_mpi_do_not_repeat_a_study(project):
    project.add_images(30)
    srun = ("srun", "--mpi=none", "--ntasks=2")
    assert "2 tasks without MPI" in project.run(*srun, PROGRAM, "run", "study.yaml", status=2)
    assert not project.results.exists()

    project.run(*srun, "sh", "-c", '"$0" features study.yaml --shard $SLURM_PROCID/2', PROGRAM)
    assert len(project.journal_sizes()) == 2
    own_folders = '"$0" features study.yaml -o own$SLURM_PROCID'
    project.run(*srun, "sh", "-c", own_folders, PROGRAM, PHLIN_MPI="no")
    assert len(list(project.folder.glob("own?/features.h5"))) == 2


def test_a_command_typed_into_a_step_of_many_tasks_runs_alone(project):
    project.slurm.need_pmix()
    project.add_images(30)
    (project.folder / "typed").write_text(
        f"'{PROGRAM}' features study.yaml\n'{PROGRAM}' run study.yaml\nexit\n"
    )
    # script gives srun the terminal that --pty needs.
    srun = "srun --mpi=pmix --ntasks=2 --pty bash --norc"
    project.run("sh", "-c", f"script --quiet --return --command '{srun}' /dev/null < typed")
    assert (project.results / "report.html").exists()


@pytest.mark.parametrize(
    "launch",
    [
        "srun --mem=200M --ntasks=1",
        "srun --mem-per-cpu=100M --ntasks=1 --cpus-per-task=2",
        "salloc --mem=200M --ntasks=1",
        "salloc --mem=400M --ntasks=2 mpirun -n 2",
        "salloc --mem-per-cpu=200M --ntasks=2 mpirun -n 2",
    ],
)
def test_the_memory_is_the_jobs(project, launch):
    project.add_images(30)
    assert "of 210 MB" in project.run(*launch.split(), PROGRAM, "run", "study.yaml", "--dry-run")
