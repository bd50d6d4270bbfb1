"""Where the built program is, and how the tools and the tests start it."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("PHLIN_BUILD", ROOT / "build"))
PROGRAM = BUILD / "phlin"

# Containers often have no other user.
MPI_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
# A quick start on one machine, where ranks may outnumber cores.
MPI_ON_ONE_MACHINE = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def mpirun(ranks: int) -> list[str]:
    return ["mpirun", "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]


def environment(threads: int = 1, **variables: str) -> dict[str, str]:
    """For short runs that are not timed."""
    ours = {**MPI_AS_ROOT, **MPI_ON_ONE_MACHINE, "OMP_NUM_THREADS": str(threads)}
    return {**os.environ, **ours, **variables}
