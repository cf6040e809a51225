# Three modems for trying agents by hand: 1 and 3 can reach each other only through 2.
modem: nm3
rangeM: 1200
loss: 0.05
durationS: 300
nodes:
  - { id: 1, at: [0, 0, 5] }
  - { id: 2, at: [1000, 0, 40] }
  - { id: 3, at: [2000, 0, 40] }
traffic:
  - { from: 1, to: 3, count: 1, bytes: 16 }
  - { from: 3, to: 1, count: 1, bytes: 16 }
