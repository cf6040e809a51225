# A vehicle works out of everyone's range for about an hour, then comes back with its backlog.
modem: micromodem
rangeM: 2000
loss: 0.1
durationS: 9000
nodes:
  - { id: 1, at: [0, 0, 5] }
  - { id: 2, at: [1800, 0, 100] }
  - {
      id: 3,
      path: [[0, 2500, 0, 200], [1500, 3800, 0, 200], [3300, 6000, 0, 200], [5100, 3800, 0, 200], [6600, 2500, 0, 200]],
    }
traffic:
  - { from: 3, to: 1, startS: 600, everyS: 60, bytes: [8, 48], ttlS: 10800 }
  - { from: 1, to: 3, startS: 600, everyS: 600, bytes: [8, 24], ttlS: 10800 }
