#!/bin/bash
# Size storage on a Slurm cluster:  sbatch cluster/run.slurm my-study.toml results
#SBATCH --job-name=phess
#SBATCH --ntasks=10
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
set -euo pipefail

# Load the site's MPI and activate the environment that holds phess, for example:
#   module load openmpi
#   source "$HOME/phess/.venv/bin/activate"

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
mpiexec -n "$SLURM_NTASKS" python -m phess.run "${1:?give a study file}" --out "${2:-results}"
