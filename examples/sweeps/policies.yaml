# nandlab sweep examples/sweeps/policies.yaml
version: 1
title: What a collection policy is worth
settings:
  blocks: 256
  fidelity: timing
  warmup: 60000
  ops: 40000
cases:
  - { name: uniform, workload: uniform }
  - { name: hot/cold 90/10, workload: hotcold, hot: 90/10 }
grid:
  gc: [fifo, greedy, cost-benefit]
seeds: 3
