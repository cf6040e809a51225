# A ship, two moored relays and three vehicles whose survey legs take them in and out of each other's range.
modem: evologics
rangeM: 1500
loss: 0.15
durationS: 10800
nodes:
  - { id: 1, at: [0, 0, 5] }
  - { id: 2, at: [1200, 0, 50] }
  - { id: 3, at: [2400, 0, 50] }
  - {
      id: 4,
      path:
        [[0, 200, 400, 60], [2700, 3400, 400, 60], [5400, 200, 600, 60], [8100, 3400, 600, 60], [10800, 200, 800, 60]],
    }
  - {
      id: 5,
      path:
        [
          [0, 3400, -400, 60],
          [2700, 200, -400, 60],
          [5400, 3400, -600, 60],
          [8100, 200, -600, 60],
          [10800, 3400, -800, 60],
        ],
    }
  - { id: 6, path: [[0, 2400, 1200, 80], [3600, 3600, 0, 80], [7200, 2400, -1200, 80], [10800, 1200, -1200, 80]] }
traffic:
  - { from: [4, 5, 6], to: 1, startS: 900, everyS: 120, bytes: [12, 28] }
  - { from: [4, 5, 6], to: 1, startS: 900, everyS: 2400, bytes: [150, 300] }
  - { from: 1, to: [4, 5, 6], startS: 900, everyS: 400, bytes: [4, 16] }
