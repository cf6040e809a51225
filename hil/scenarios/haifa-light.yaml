# A report from each node every three minutes.
# The fading is a fit to the Haifa harbour trial (topology 1) of the ASUNA data set, for 28-byte packets, by the authors
# of DESERT Underwater (SIGNET, University of Padova; test_haifaphyhmmext.tcl, BSD-3-Clause). It was not measured with
# an NM3. The traffic is invented.
modem: nm3
rangeM: 1000
durationS: 5400
nodes:
  - { id: 1, at: [0, 0, 10] }
  - { id: 2, at: [714, -340, 10] }
  - { id: 3, at: [1210, -935, 10] }
  - { id: 4, at: [653, -564, 10] }
links:
  - {
      from: 1,
      to: 2,
      fading:
        {
          stepS: 5,
          loss: [0.0259, 0.1937, 0.5096],
          next: [[0.8281, 0.093, 0.0789], [0.1798, 0.6629, 0.1573], [0.1559, 0.1452, 0.6989]],
        },
    }
  - {
      from: 2,
      to: 1,
      fading:
        {
          stepS: 5,
          loss: [0.0274, 0.1928, 0.7066],
          next: [[0.7488, 0.0959, 0.1553], [0.1523, 0.6292, 0.2185], [0.0917, 0.1003, 0.808]],
        },
    }
  - {
      from: 2,
      to: 3,
      fading:
        {
          stepS: 5,
          loss: [0.0277, 0.1947, 0.6769],
          next: [[0.758, 0.105, 0.137], [0.1497, 0.5986, 0.2517], [0.085, 0.1048, 0.8102]],
        },
    }
  - {
      from: 3,
      to: 2,
      fading:
        {
          stepS: 5,
          loss: [0.0231, 0.1836, 0.5246],
          next: [[0.7892, 0.115, 0.0958], [0.171, 0.6373, 0.1917], [0.1549, 0.1596, 0.6855]],
        },
    }
  - {
      from: 3,
      to: 4,
      fading:
        {
          stepS: 5,
          loss: [0.0305, 0.1815, 0.4636],
          next: [[0.7823, 0.1353, 0.0824], [0.1892, 0.6757, 0.1351], [0.1975, 0.172, 0.6305]],
        },
    }
  - {
      from: 4,
      to: 3,
      fading:
        {
          stepS: 5,
          loss: [0.0295, 0.2031, 0.6389],
          next: [[0.7708, 0.0938, 0.1354], [0.1538, 0.645, 0.2012], [0.1489, 0.1298, 0.7213]],
        },
    }
  - {
      from: 4,
      to: 1,
      fading:
        {
          stepS: 5,
          loss: [0.025, 0.1869, 0.6902],
          next: [[0.7589, 0.0893, 0.1518], [0.1634, 0.6797, 0.1569], [0.0819, 0.0877, 0.8304]],
        },
    }
  - {
      from: 1,
      to: 4,
      fading:
        {
          stepS: 5,
          loss: [0.0322, 0.1919, 0.5405],
          next: [[0.7786, 0.104, 0.1174], [0.1721, 0.7256, 0.1023], [0.1408, 0.1359, 0.7233]],
        },
    }
  - {
      from: 2,
      to: 4,
      fading:
        {
          stepS: 5,
          loss: [0.0264, 0.1792, 0.4674],
          next: [[0.8664, 0.097, 0.0366], [0.25, 0.6444, 0.1056], [0.2267, 0.2533, 0.52]],
        },
    }
  - {
      from: 4,
      to: 2,
      fading:
        {
          stepS: 5,
          loss: [0.0228, 0.1667, 0.4205],
          next: [[0.9006, 0.0788, 0.0206], [0.2733, 0.6334, 0.0933], [0.3333, 0.3611, 0.3056]],
        },
    }
traffic:
  - { name: reports, from: [2, 3, 4], to: 1, startS: 900, everyS: 180, bytes: [8, 40] }
  - { name: commands, from: 1, to: [2, 3, 4], startS: 900, everyS: 360, bytes: [4, 16] }
