#!/bin/bash
# A run with an evaluator on every node. A requeued job resumes it.
# Submit from the folder of study.toml and model.py, on a disk that the nodes share.
#SBATCH --job-name=sensorfront
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
set -euo pipefail

# Two minutes before the time limit, go back into the queue.
trap 'scontrol requeue "$SLURM_JOB_ID"; wait' USR1

# The token keeps other users out. Without TLS it needs a network that you trust.
SENSORFRONT_TOKEN=$(openssl rand -hex 32)
export SENSORFRONT_TOKEN OMP_NUM_THREADS=1
port=$((20000 + SLURM_JOB_ID % 10000))
servers=$(scontrol show hostnames | sed "s/$/:$port/" | paste -sd,)

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" sensorfront serve model.py:evaluate \
  --listen "0.0.0.0:$port" --insecure --workers "$SLURM_CPUS_PER_TASK" &

# In the background, because bash takes no signal while it waits for a command in the foreground.
sensorfront run study.toml --out run --resume \
  --evaluator "grpc://$servers" --set evaluator.insecure=true &
wait $!
