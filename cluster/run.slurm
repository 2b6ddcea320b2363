#!/bin/bash
# Size storage, with up to ten requeues:
#   sbatch --ntasks=100 --time=4:00:00 cluster/run.slurm STUDY [OUT [flags of phess run]]
#SBATCH --job-name=phess
#SBATCH --ntasks=10
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --output=phess-%j.log
#SBATCH --open-mode=append
set -e
study=${1:?give a study file} out=${2:-results}

# Load the site's MPI and activate the environment that holds phess, for example:
#   module load openmpi
#   source "$HOME/phess/.venv/bin/activate"
launcher=(mpiexec) # where the site requires it: (srun), (srun --mpi=pmi2) or (srun --mpi=pmix)

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
# shellcheck source=phess/cluster/resume.sh
source "$(python -c 'import phess; print(phess.__path__[0])')/cluster/resume.sh"
requeue() { scontrol requeue "$SLURM_JOB_ID"; }
run_and_resume "$out" $((10 - ${SLURM_RESTART_COUNT:-0})) \
    "${launcher[@]}" -n "$SLURM_NTASKS" python -m phess run "$study" --out="$out" --resume "${@:3}"
