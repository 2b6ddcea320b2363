#!/bin/bash
# Simulate outages with no storage and with each plan. It keeps no checkpoint, so allow it time:
#   sbatch cluster/reliability.slurm STUDY [OUT [--plan result.json]...]
#SBATCH --job-name=phess-reliability
#SBATCH --ntasks=10
#SBATCH --cpus-per-task=1
#SBATCH --time=02:00:00
#SBATCH --output=phess-reliability-%j.log
set -e
study=${1:?give a study file} out=${2:-results}

# Load the site's MPI and activate the environment that holds phess, for example:
#   module load openmpi
#   source "$HOME/phess/.venv/bin/activate"
launcher=(mpiexec) # where the site requires it: (srun), (srun --mpi=pmi2) or (srun --mpi=pmix)

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
"${launcher[@]}" -n "$SLURM_NTASKS" python -m phess reliability "$study" --out="$out" "${@:3}"
