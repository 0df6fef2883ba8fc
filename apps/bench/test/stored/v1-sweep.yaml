version: 1
title: A sweep in version 1
command: run
settings: { blocks: 48, fidelity: timing, ops: 2000 }
cases:
  - { name: skewed, workload: hotcold, hot: 90/10, read-percent: 20 }
grid:
  gc: [greedy, cost-benefit]
seeds: [7]
