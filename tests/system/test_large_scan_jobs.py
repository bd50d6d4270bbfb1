"""One large scan across the hosts of a cluster."""

import re

import pytest

from harness import phlin
from slurm_project import JOBS, new_project, pause_at

pytestmark = pytest.mark.unsanitized("these test the scripts, and wait for the scheduler")


def test_a_scan_spans_the_hosts_and_resumes_after_losing_one(cluster):
    with new_project(cluster) as project:
        project.add_scan()
        flags = ("--metric", "euclidean", "--spacing", "1,1.1,0.7")
        phlin("diagram", "scan.npy", *flags, "-o", "plain.h5", cwd=project.folder)
        options = ("--nodes=3", "--ntasks=3", "--cpus-per-task=1")
        words = (JOBS / "submit.sh", "scan", "scan.npy", *options, "--", *flags, "--brick", 2)
        hold = pause_at(18, "*.piece.partial")
        (number,) = project.run(*map(str, words), "-o", "bricks.h5", **hold).split()
        project.wait_until_paused(3, number)
        batch_host = cluster.job(number)["BatchHost"]
        cluster.crash(next(node for node in cluster.nodes if node.name != batch_host))

        assert project.completed(number)["Restarts"] == "1"
        assert len({rank.host for rank in project.ranks() if rank.restarts == 1}) == 3
        assert re.search(r"resuming with [1-9]\d* of 16 slabs done", project.log())
        assert (project.folder / "bricks.h5").read_bytes() == (
            project.folder / "plain.h5"
        ).read_bytes()
        assert not list(project.folder.glob("phlin-bricks-*"))
    cluster.wait_until_idle()
