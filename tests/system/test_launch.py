"""What phlin makes of its launcher, its MPI and its BLAS, without a scheduler."""

import numpy as np
import pytest

from harness import command, datasets, phlin, run
from learning import collinear, fit, write_features
from program import BUILD, environment, mpirun
from unpacked import unpacked

FAULTS = BUILD / "tests/faults"
preloads = pytest.mark.unsanitized("the sanitizers must be the first library")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    phlin("generate", "easy-images", "-o", folder, "--count", 60, "--size", 64)
    return ("--samples", folder / "samples.csv", "--target", "label", "--phase", 255, "--bins", 6)


def under_strict_mpi(*words, threads=1, status=0, **variables):
    preload = ("env", f"LD_PRELOAD={FAULTS}/libstrict_mpi.so")
    env = environment(threads, **variables)
    return run(*mpirun(3), *preload, *command(*words), env=env, status=status)


@preloads
@pytest.mark.parametrize("threads", [1, 3])
def test_only_the_main_thread_calls_mpi(study, tmp_path, threads):
    fit = ("--lambda-count", 4, "--folds", 2, "--stability", 0, "--explain-samples", 0)
    words = ("run", *study, *fit, "--ranks-per-fit", 3, "-o", tmp_path)
    assert "60 computed" in under_strict_mpi(*words, threads=threads).stderr


def test_many_threads_of_many_ranks_give_the_bits_of_one(study, tmp_path):
    phlin("features", *study, "-o", tmp_path / "one")
    phlin("features", *study, "-o", tmp_path / "many", ranks=3, threads=3)
    one, many = (datasets(tmp_path / name / "features.h5") for name in ("one", "many"))
    assert many["features"].tobytes() == one["features"].tobytes()


@preloads
def test_an_mpi_without_threads_is_refused(study, tmp_path):
    result = under_strict_mpi("features", *study, "-o", tmp_path, status=1, MPI_WITHOUT_THREADS="1")
    assert result.stderr.count("needs MPI_THREAD_FUNNELED") == 1


@preloads
def test_tasks_that_mpi_has_not_joined_are_refused(study, tmp_path):
    """As under the launcher of another MPI, where each task finds itself alone."""
    words = command("features", *study, "-o", tmp_path)
    result = run(*mpirun(1), "env", "OMPI_COMM_WORLD_SIZE=4", *words, status=1)
    assert "4 tasks were started, but MPI has not joined them" in result.stderr


def test_a_batch_script_ignores_the_step_that_submitted_it(study):
    stale = {"PMIX_NAMESPACE": "slurm.pmix.7.0", "PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "4"}
    own = {"SLURM_JOB_ID": "8", "SLURM_STEP_ID": "0", "SLURM_PROCID": "0", "SLURM_TASK_PID": "1"}
    assert "ranks: 1\n" in phlin("run", *study, "--dry-run", env=stale | own).stdout


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_MEM_PER_NODE": "600"},
        {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "6"},
        {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "1", "SLURM_CPUS_PER_TASK": "3"},
        {"SLURM_MEM_PER_GPU": "300", "SLURM_GPUS_ON_NODE": "2"},
        {"SLURM_MEM_PER_NODE": "0", "SLURM_MEM_PER_CPU": "300", "SLURM_CPUS_ON_NODE": "2"},
    ],
)
def test_the_ranks_of_a_node_share_the_jobs_memory(study, variables):
    assert "of 315 MB" in phlin("run", *study, "--dry-run", ranks=2, env=variables).stdout


def test_an_unbound_job_starts_a_thread_for_each_of_its_cpus(study):
    env = environment(SLURM_CPUS_ON_NODE="1")
    del env["OMP_NUM_THREADS"]
    assert "threads per rank: 1\n" in run(*command("run", *study, "--dry-run"), env=env).stdout


@preloads
@pytest.mark.parametrize(
    ("package", "library", "variables"),
    [
        ("libopenblas0-pthread", "libopenblas.so.0", ["OPENBLAS_NUM_THREADS"]),
        ("libblis4-pthread", "libblas.so.3", ["BLIS_NUM_THREADS", "BLIS_IC_NT"]),
    ],
)
def test_a_blas_with_its_own_threads_changes_no_bit(tmp_path, package, library, variables):
    matrix = write_features(tmp_path / "in.h5", *collinear(rows=620, columns=700))
    preload = {"LD_PRELOAD": str(next(unpacked(package).rglob(library)))}
    flags = ["--penalty", "ridge", "--lambda", "0.3,0.1", "--folds", 2]
    alone, threaded = (
        fit(
            *(tmp_path / str(threads), "--features", matrix, *flags),
            threads=threads,
            env=preload | dict.fromkeys(variables, str(threads)),
        )
        for threads in (1, 2)
    )
    for name, values in alone.model.items():
        np.testing.assert_array_equal(threaded.model[name], values, err_msg=name)


@preloads
def test_flexiblas_gets_one_thread_and_phlin_keeps_its_own(study):
    preload = {"LD_PRELOAD": str(FAULTS / "libflexiblas_threads.so")}
    result = phlin("run", *study, "--dry-run", threads=3, env=preload)
    assert "FlexiBLAS threads: 1\n" in result.stderr
    assert "threads per rank: 3\n" in result.stdout
