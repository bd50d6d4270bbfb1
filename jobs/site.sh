# shellcheck shell=bash
# All that differs from one cluster to the next. Edit this file, or name a copy in PHLIN_SITE.
# It is read when a job is submitted, and again when it starts.

# module load gcc openmpi hdf5

# export SBATCH_ACCOUNT=my-project
# export SBATCH_PARTITION=compute

# The program: the checkout's own build if there is one, and otherwise the one on the PATH.
if [[ -z ${PHLIN-} ]]; then
    PHLIN=$PHLIN_JOBS/../build/phlin
    [[ -x $PHLIN ]] || PHLIN=phlin
fi

# srun or mpirun. Choose mpirun where `srun --mpi=list` does not offer pmix.
: "${PHLIN_LAUNCHER:=srun}"

# How often a job that ran out of time goes back into the queue.
: "${PHLIN_MAX_REQUEUES:=20}"
