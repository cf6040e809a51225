# Sixteen nodes report to a corner. Every link fades as one Haifa link does, and diagonal neighbours interfere.
# The fading is that of link 1 to 2 in haifa-light, fitted by the authors of DESERT Underwater (SIGNET, University of
# Padova; BSD-3-Clause) to the ASUNA data set. The rest is invented.
modem: nm3
rangeM: 1150
interferenceM: 1700
durationS: 7200
fading:
  {
    stepS: 5,
    loss: [0.0259, 0.1937, 0.5096],
    next: [[0.8281, 0.093, 0.0789], [0.1798, 0.6629, 0.1573], [0.1559, 0.1452, 0.6989]],
  }
nodes:
  - { id: 1, at: [0, 0, 30] }
  - { id: 2, at: [1000, 0, 30] }
  - { id: 3, at: [2000, 0, 30] }
  - { id: 4, at: [3000, 0, 30] }
  - { id: 5, at: [0, 1000, 30] }
  - { id: 6, at: [1000, 1000, 30] }
  - { id: 7, at: [2000, 1000, 30] }
  - { id: 8, at: [3000, 1000, 30] }
  - { id: 9, at: [0, 2000, 30] }
  - { id: 10, at: [1000, 2000, 30] }
  - { id: 11, at: [2000, 2000, 30] }
  - { id: 12, at: [3000, 2000, 30] }
  - { id: 13, at: [0, 3000, 30] }
  - { id: 14, at: [1000, 3000, 30] }
  - { id: 15, at: [2000, 3000, 30] }
  - { id: 16, at: [3000, 3000, 30] }
traffic:
  - {
      name: reports,
      from: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16],
      to: 1,
      startS: 1800,
      everyS: 600,
      bytes: [8, 24],
    }
