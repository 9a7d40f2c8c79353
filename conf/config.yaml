# Types and default values come from the dataclasses that `schema` and `solver` name, so that the
# command line and the Python API cannot drift apart. `gpufvrp solve --cfg job` prints them all.
defaults:
  - schema
  - solver: memetic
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
