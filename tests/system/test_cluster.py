"""Jobs that span the hosts of a cluster, lose one of them, or meet in one folder."""

import contextlib
import os
import re
from pathlib import Path

import numpy as np
import pytest

from harness import column, phlin, read_table
from program import BUILD
from sample_sets import stored_settings
from slurm_cluster import NetworkedCluster, running
from slurm_project import JOBS, assert_same_features, assert_same_model, new_project, pause_at

pytestmark = pytest.mark.unsanitized("these test the scripts, and wait for the scheduler")

NODES = {"node1", "node2", "node3"}
ON_ALL_NODES = ("--nodes=3", "--ntasks=3", "--cpus-per-task=1")
A_NODE_EACH = ("--ntasks=1", "--cpus-per-task=1", "--exclusive")
GRID = {"sigma": [1, 2, 4], "penalty": ["ridge", "lasso"]}


@pytest.fixture
def project(cluster):
    with new_project(cluster) as made:
        yield made
    cluster.wait_until_idle()


def hosts_of(project, restarts=0):
    return {rank.host for rank in project.ranks() if rank.restarts == restarts}


def wait_until_all_nodes_work(project, number):
    project.wait_until_paused(3, number)
    assert hosts_of(project) == NODES


def node_named(cluster, name):
    return next(node for node in cluster.nodes if node.name == name)


def test_each_host_has_its_own_name_view_and_locks(cluster):
    lock = cluster.shared / "lock"
    script = f"hostname; stat --format=%d {cluster.shared}; readlink /proc/self/ns/net"
    answers = [node.run("sh", "-c", script).split() for node in cluster.nodes]
    assert [len(set(values)) for values in zip(*answers, strict=True)] == [3, 3, 3]
    first, second, _ = cluster.nodes
    hold = (
        "flock",
        lock,
        "sh",
        "-c",
        f"touch {lock}.held; while [ -e {lock}.held ]; do sleep 0.1; done",
    )
    first.spawn(*hold)
    cluster.wait_for(lock.with_suffix(".held").exists, "the lock")
    first.run("flock", "--nonblock", lock, "true", status=1)
    second.run("flock", "--nonblock", lock, "true")
    lock.with_suffix(".held").unlink()
    first.daemons.pop("flock").wait()


@pytest.mark.parametrize("crash", [False, True], ids=["whole", "node killed"])
def test_a_study(cluster, project, crash):
    project.add_images(60, ranks_per_fit=3)
    # By that write, one of a rank's two threads has saved the four records of a sample.
    (number,) = project.submit("study", *ON_ALL_NODES, "--cpus-per-task=2", **pause_at(12))
    wait_until_all_nodes_work(project, number)
    if crash:
        batch_host = cluster.job(number)["BatchHost"]
        cluster.crash(node_named(cluster, max(NODES - {batch_host})))
    else:
        project.release()

    assert project.completed(number)["Restarts"] == str(int(crash))
    assert hosts_of(project, restarts=crash) == NODES
    computed, reused = map(
        int, re.findall(r"(\d+) computed in .*, (\d+) reused", project.log())[-1]
    )
    assert (computed + reused, reused > 0) == (60, crash)
    assert "1 group of 3 ranks" in project.log()
    project.assert_equals(project.plain_run("--ranks-per-fit", 1))


@pytest.mark.parametrize("crash", [False, True], ids=["whole", "node killed"])
def test_a_sweep_in_shards(cluster, project, crash):
    project.add_scan()
    array = project.sbatch("sweep", "--array=0-2", *A_NODE_EACH, **pause_at(6))
    fit = project.sbatch(
        "study", *ON_ALL_NODES, "--job-name=phlin-fit", f"--dependency=afterok:{array}"
    )
    wait_until_all_nodes_work(project, f"{array}_1")
    if crash:
        cluster.crash(node_named(cluster, cluster.job(f"{array}_1")["BatchHost"]))
    project.release()

    restarts = [project.completed(f"{array}_{task}")["Restarts"] for task in range(3)]
    assert restarts == ["0", str(int(crash)), "0"]
    project.completed(fit)
    assert {rank.host for rank in project.ranks() if rank.job == fit} == NODES
    assert not re.search(
        r"[1-9]\d* computed", (project.folder / f"phlin-fit-{fit}.log").read_text()
    )
    project.assert_equals(project.plain_run())


@pytest.mark.parametrize("crash", [False, True], ids=["whole", "node killed"])
def test_a_grid_search(cluster, project, crash):
    """This one loses the node of the script and of rank 0, as it saves the score of a point."""
    project.add_images(30, grid=GRID)
    if crash:
        # With the diagrams at hand, a rank's second record is its second score.
        phlin("features", project.study, "--shard", "0/1")
    (number,) = project.submit("grid", *ON_ALL_NODES, **pause_at(2))
    wait_until_all_nodes_work(project, number)
    if crash:
        cluster.crash(node_named(cluster, cluster.job(number)["BatchHost"]))
    else:
        project.release()

    assert project.completed(number)["Restarts"] == str(int(crash))
    assert hosts_of(project, restarts=crash) == NODES
    assert f"6 points, {3 * crash} scored earlier" in project.log()
    assert "3 grid points at a time on 3 ranks" in project.log()
    plain = project.plain_run()
    project.assert_equals(plain)
    ours, theirs = (read_table(folder / "grid.csv") for folder in (project.results, plain))
    assert len(ours) == 6
    assert [(row["sigma"], row["penalty"]) for row in ours] == [
        (row["sigma"], row["penalty"]) for row in theirs
    ]
    np.testing.assert_allclose(column(ours, "cv_score"), column(theirs, "cv_score"), atol=1e-8)


def test_nodes_see_what_has_changed_since_their_last_job(project):
    """Their views still remember the files of the first job, which were smaller."""
    project.add_images(30)
    project.completed(project.sbatch("study", *ON_ALL_NODES))
    project.add_images(36, size=96, bins=12)
    project.completed(project.sbatch("study", *ON_ALL_NODES))
    project.assert_equals(project.plain_run())


def test_a_rank_may_be_slow_to_start(cluster, project):
    cluster.need_pmix()
    project.add_images(30)
    slow = {"LD_PRELOAD": BUILD / "tests/faults/libslow_mpi_start.so"}
    project.completed(project.sbatch("study", *ON_ALL_NODES, flags=["--dry-run"], **slow))
    assert "ranks: 3" in project.log()


IN_FEATURES = pause_at(1, "*features.h5*", rank=1)


@pytest.mark.parametrize(
    ("first_pause", "second_pause"),
    [
        (pause_at(6), {}),
        (IN_FEATURES, {}),
        (IN_FEATURES, IN_FEATURES),
        (pause_at(1, "*model.h5*", rank=0), {}),
    ],
    ids=[
        "overtaken in diagrams",
        "overtaken in features",
        "both in features",
        "overtaken in model",
    ],
)
def test_two_jobs_in_one_folder_publish_no_wrong_file(cluster, project, first_pause, second_pause):
    """Their matrices have one shape, and their locks do not meet."""
    project.add_images(30)
    plain = {s: project.plain_run("--sigma", s, name=f"plain{s}") for s in (1, 2)}

    def finish(number):
        project.release(number)
        state = cluster.finished(number)["JobState"]
        for name, assert_same in (
            ("features.h5", assert_same_features),
            ("model.h5", assert_same_model),
        ):
            if state == "COMPLETED" or (project.results / name).exists():
                sigma = stored_settings(project.results / name)["sigma"]
                assert_same(project.results, plain[sigma])
        assert state == "COMPLETED" or "another run" in project.log()
        return state

    def start(sigma, nodes, pause):
        options = (f"--nodelist={nodes}", "--ntasks=2", "--cpus-per-task=1")
        return project.sbatch("study", *options, flags=("--sigma", sigma), **pause)

    first = start(1, "node1,node2", first_pause)
    project.wait_until_paused(2 if first_pause["PAUSE_RANK"] == "" else 1, first)
    second = start(2, "node3", second_pause)
    if second_pause:
        project.wait_until_paused(2, second)
    assert "COMPLETED" in [
        finish(job) for job in ((first, second) if second_pause else (second, first))
    ]
    tables = [(f / "predictions.csv").read_text() for f in (project.results, *plain.values())]
    assert tables[0] in tables[1:]

    for sigma in (2, 1):
        phlin("run", project.study, "--sigma", sigma)
        project.assert_equals(plain[sigma])


@pytest.mark.parametrize("launcher", ["srun", "mpirun"])
def test_a_restricted_export_keeps_nothing_from_the_ranks(cluster, project, launcher):
    if launcher == "srun":
        cluster.need_pmix()
    project.add_images(30)
    site = project.folder / "site.sh"
    # As a module would. Without these variables, Open MPI refuses to run as root.
    exports = [
        f"export {k}={v}" for k, v in cluster.variables.items() if k.startswith(("OMPI", "TMPDIR"))
    ]
    site.write_text("\n".join([f"source '{JOBS}/site.sh'", *exports]))
    options = (*ON_ALL_NODES, "--cpus-per-task=2", "--export=PATH,LD_LIBRARY_PATH")
    (number,) = project.submit("study", *options, PHLIN_SITE=site, PHLIN_LAUNCHER=launcher)
    project.completed(number)
    assert {(rank.host, rank.threads) for rank in project.ranks()} == {(node, 2) for node in NODES}
    project.assert_equals(project.plain_run())


def test_a_failure_leaves_nothing_behind(cluster):
    """`cluster` only skips this test where there can be none."""
    with pytest.raises(InterruptedError), running(NetworkedCluster) as own:
        own.run("sbatch", "--nodes=3", "--wrap=srun sleep 1000", cwd=own.shared)
        own.wait_for(
            lambda: own.run("squeue", "--noheader", "--steps", "--format=%j").count("sleep"),
            "a step",
        )
        hosts = (own.login, *own.nodes)
        # Held open, so that no new namespace gets the same number.
        handles = [os.open(f"/proc/{host.init}/ns/uts", os.O_RDONLY) for host in hosts]
        raise InterruptedError
    namespaces = {os.fstat(handle).st_ino for handle in handles}
    in_use = set()
    for link in Path("/proc").glob("[0-9]*/ns/uts"):
        with contextlib.suppress(OSError):
            in_use.add(link.stat().st_ino)
    for handle in handles:
        os.close(handle)
    assert len(namespaces) == 4
    assert not namespaces & in_use
    assert str(own.folder) not in Path("/proc/self/mounts").read_text()
    assert not own.folder.exists()
