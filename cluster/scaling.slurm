#!/bin/bash
# Time 1, 2, 4, ... ranks, up to all those allocated. Submit it from the top of a clone:
#   sbatch --ntasks=64 cluster/scaling.slurm [DAYS [OUT]]
#SBATCH --job-name=phess-scaling
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --output=phess-scaling-%j.log
set -e
days=${1:-100} out=${2:-results/scaling}

# Load the site's MPI and activate the environment that holds phess, for example:
#   module load openmpi
#   source "$HOME/phess/.venv/bin/activate"

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
ranks=()
for ((count = 1; count < SLURM_NTASKS; count *= 2)); do ranks+=("$count"); done
# The benchmark starts mpiexec itself.
python -m benchmarks.scaling --ranks "${ranks[@]}" "$SLURM_NTASKS" --days "$days" --out="$out"
