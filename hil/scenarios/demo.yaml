# A ship and three vehicles in a line, each in range of its neighbours only. `seahop demo` uses this fleet.
modem: nm3
rangeM: 1000
loss: 0.05
durationS: 600
nodes:
  - { id: 1, at: [0, 0, 5] }
  - { id: 2, at: [700, 0, 40] }
  - { id: 3, at: [1400, 100, 60] }
  - { id: 4, at: [2100, 0, 80] }
traffic:
  - { from: 1, to: [2, 3, 4], startS: 180, count: 8, bytes: [4, 48] }
  - { from: [2, 3, 4], to: 1, startS: 180, everyS: 90, bytes: [8, 24] }
