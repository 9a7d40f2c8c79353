# Like `soft`, but for the least mean cost with traffic and refill delays.
defaults:
  - soft
  - _self_

timing: expected
