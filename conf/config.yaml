# `schema` is the dataclass that has every other key, with its type and default value.
# `gpufvrp solve --cfg job` prints them all.
defaults:
  - schema
  - solver: memetic
  - model: default
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
  - _self_

hydra:
  # The commands write the output folder themselves.
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${output}
    subdir: ${hydra.job.num}
  job:
    chdir: false
