# Paths start from the folder that Snakemake runs in.
cohort: subjects.csv
strategies:
  - maximum
  - guided-filter
  - weighted-average:weight=0.25:0.75:0.25
output: comparison

# The rest is optional.
options: ["--range", "own"] # any other options of `voxfuse compare`
voxfuse: voxfuse # the program
threads: 4 # for each subject
mem_mb: 4000
