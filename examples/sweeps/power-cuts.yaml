# nandlab sweep examples/sweeps/power-cuts.yaml
version: 1
title: Power cuts, with and without cache program
command: crash
settings:
  cuts: 100
grid:
  cache: [on, off]
  dies: [1, 2]
seeds: 2
