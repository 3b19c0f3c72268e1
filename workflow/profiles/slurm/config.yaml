# snakemake --profile workflow/profiles/slurm, or: ratetip run --profile slurm
# For your site add, say: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
retries: 2 # each with twice the memory and the run time
latency-wait: 60 # seconds for a file written on one node to show on another
