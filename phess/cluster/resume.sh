# run_and_resume OUT REQUEUES_LEFT COMMAND...
# Runs phess, and calls the script's `requeue` if it stopped for want of time.
# A script that warns the launcher itself sets `warned_at` to the SECONDS at which it will.
run_and_resume() {
    local result=$1/result.json requeues_left=$2
    local launcher='' warned='' cancelled='' woken=yes code earlier record='' restarts=''
    shift 2
    earlier=$(cksum 2>/dev/null <"$result" || true)

    # Both go on as SIGUSR1, since Open MPI's launcher answers SIGTERM by killing its ranks.
    trap 'warned=yes woken=yes; kill -USR1 "$launcher" 2>/dev/null || true' USR1
    trap 'cancelled=yes woken=yes; kill -USR1 "$launcher" 2>/dev/null || true' TERM
    "$@" &
    launcher=$!
    while [[ $woken ]]; do # a signal ends `wait` early
        woken='' code=0
        wait "$launcher" || code=$?
    done

    case $code in 0 | 2 | 3) return "$code" ;; esac
    if [[ ${warned_at-} ]] && ((SECONDS >= warned_at)); then warned=yes; fi
    # SIGTERM doesn't tell scancel from preemption, after which Slurm may requeue the job itself.
    if [[ ${SLURM_JOB_ID-} ]]; then
        record=$(trap '' TERM; scontrol show job "$SLURM_JOB_ID" 2>/dev/null) || true
    fi
    if [[ $record =~ Requeue=[0-9]+\ Restarts=([0-9]+) ]]; then restarts=${BASH_REMATCH[1]}; fi
    # In a preemption's grace time, Slurm signals the ranks and not the script.
    if [[ $record =~ [[:space:]]PreemptTime=[0-9] ]]; then warned=yes; fi
    # The warning kills some launchers, and ranks that are starting.
    if [[ $warned ]]; then code=4; fi

    if ((${restarts:-0} > ${SLURM_RESTART_COUNT:-0})); then
        echo "Slurm has requeued the job, which will go on from its last checkpoint. Don't submit it again."
    elif [[ $cancelled && $restarts ]]; then
        echo "Not requeued: the scheduler ended the job. Submit it again to go on."
    elif [[ $cancelled ]]; then
        echo "The scheduler ended the job. Unless it is back in the queue, submit it again to go on."
    elif ((code != 4)); then
        return "$code"
    elif grep -qs '"status": *"iteration_limit"' -- "$result" &&
        [[ $(cksum <"$result") != "$earlier" ]]; then
        echo "Not requeued: the run reached solver.max_iterations. Raise it and submit again."
    elif grep -qs '"status": *"not_verified"' -- "$result" &&
        [[ $(cksum <"$result") != "$earlier" ]]; then
        echo "Not requeued: the run ended, but its plan failed a check. See its warnings."
    elif ((requeues_left <= 0)); then
        echo "Not requeued: the job has used all its requeues. Submit it again to go on."
    else
        echo "Requeueing, to go on from the last checkpoint."
        # Slurm answers with SIGTERM to the whole job, which would end scontrol as if it had failed.
        (trap '' TERM; requeue) ||
            echo "The scheduler refused to requeue the job. Submit it again to go on."
    fi
    return "$code"
}
