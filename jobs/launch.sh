# shellcheck shell=bash
# What the batch scripts share: starting the ranks, passing on the warning signal, and requeueing.

# The variables that submit.sh passed on under other names.
for name in "${!SLURM_PHLIN@}"; do
    export "${name#SLURM_}=${!name}"
    unset "$name"
done

# shellcheck source=jobs/site.sh
source "${PHLIN_SITE:-$PHLIN_JOBS/site.sh}"

RESUMABLE=75

# Starts a rank for each task of the job, bound to that task's cores.
start_ranks() {
    local threads=${SLURM_CPUS_PER_TASK:-1}
    export OMP_NUM_THREADS=$threads
    # A step inherits the job's --export, which would keep modules and the line above from the ranks.
    # mpirun starts its daemons as a step too.
    export SLURM_EXPORT_ENV=ALL SRUN_EXPORT_ENV=ALL
    case $PHLIN_LAUNCHER in
    srun)
        # Ranks end together. If one dies, the others would wait for it until the job's time is up.
        export SLURM_WAIT=${SLURM_WAIT:-60}
        # With the default, a rank can leave MPI_Init while another is not ready for its messages,
        # and that one crashes (SLURM 22.05 with Open MPI 4.1).
        export SLURM_PMIX_FENCE=${SLURM_PMIX_FENCE:-ring}
        exec srun --mpi=pmix --cpus-per-task="$threads" --cpu-bind=cores "$PHLIN" "$@"
        ;;
    mpirun)
        # The one on the PATH may belong to another MPI than the program's.
        local mpirun
        mpirun=$("$PHLIN" --build-info | sed -n 's/^mpirun: //p') || true
        [[ -x $mpirun ]] || mpirun=mpirun
        # SLURM's CPUs are hardware threads where a core has several.
        exec "$mpirun" -n "$SLURM_NTASKS" --use-hwthread-cpus --map-by "slot:PE=$threads" "$PHLIN" "$@"
        ;;
    *)
        echo "PHLIN_LAUNCHER is '$PHLIN_LAUNCHER'; it must be srun or mpirun" >&2
        exit 2
        ;;
    esac
}

# A busy controller may not answer at first.
patiently() {
    local pause
    for pause in 2 10 30; do
        "$@" && return
        sleep "$pause"
    done
    "$@"
}

requeue() {
    # SLURM_JOB_ID can stand for a whole array.
    local job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    job=${job:-$SLURM_JOB_ID}
    # scancel makes phlin save and stop too, but that job must stay cancelled.
    # squeue would apply the user's SQUEUE_* filters.
    local state
    state=$(patiently scontrol show job "$job" | sed -n 's/^ *JobState=\([A-Z_]*\).*/\1/p')
    [[ $state == RUNNING ]] || return 0
    if ((${SLURM_RESTART_COUNT:-0} >= PHLIN_MAX_REQUEUES)); then
        echo "Requeued $PHLIN_MAX_REQUEUES times already; submit the job again to go on" >&2
        return 0
    fi
    echo "Requeueing job $job" >&2
    patiently scontrol requeue "$job"
}

# Runs phlin with these arguments, and requeues the job if it stops early.
run_phlin() {
    local launcher='' warned=false interrupted=true status
    trap 'warned=true interrupted=true; kill -USR1 "$launcher" 2>/dev/null || true' USR1
    start_ranks "$@" &
    launcher=$!
    # A signal ends `wait`, though the launcher still runs.
    while $interrupted; do
        interrupted=false status=0
        wait "$launcher" || status=$?
    done
    # A warning that comes before phlin listens for it ends the ranks outright.
    if ((status == RESUMABLE)) || { $warned && ((status > 128)); }; then
        status=$RESUMABLE
        requeue
    fi
    return "$status"
}
