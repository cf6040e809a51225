# A report from each node every 30 s.
# The link losses were measured in Singapore waters in the MISSION 2013 experiment, and come from the Unet handbook
# (handbook/routing.adoc of org-arl/unet-doc, commit d3c73d8, MIT licence). They were not measured with an NM3.
# The positions and the traffic are invented.
modem: nm3
rangeM: 1200
durationS: 3600
nodes:
  - { id: 21, at: [0, 0, 5] }
  - { id: 22, at: [398, -105, 18] }
  - { id: 27, at: [-434, -499, 12] }
  - { id: 28, at: [-32, 279, 20] }
  - { id: 29, at: [-199, -307, 12] }
  - { id: 31, at: [-600, 400, 15] }
  - { id: 34, at: [200, 700, 15] }
links:
  - { from: 21, to: 22, loss: 0.074 }
  - { from: 21, to: 27, loss: 0.734 }
  - { from: 21, to: 28, loss: 0.083 }
  - { from: 21, to: 29, loss: 0.088 }
  - { from: 21, to: 31, loss: 1, distanceM: 9000 }
  - { from: 21, to: 34, loss: 0.448 }
  - { from: 22, to: 21, loss: 0.133 }
  - { from: 22, to: 27, loss: 0.529 }
  - { from: 22, to: 28, loss: 0.249 }
  - { from: 22, to: 29, loss: 0.15 }
  - { from: 22, to: 31, loss: 1, distanceM: 9000 }
  - { from: 22, to: 34, loss: 0.712 }
  - { from: 27, to: 21, loss: 0.641 }
  - { from: 27, to: 22, loss: 0.619 }
  - { from: 27, to: 28, loss: 0.687 }
  - { from: 27, to: 29, loss: 0.678 }
  - { from: 27, to: 31, loss: 1, distanceM: 9000 }
  - { from: 27, to: 34, loss: 1, distanceM: 9000 }
  - { from: 28, to: 21, loss: 0.153 }
  - { from: 28, to: 22, loss: 0.131 }
  - { from: 28, to: 27, loss: 0.61 }
  - { from: 28, to: 29, loss: 0.155 }
  - { from: 28, to: 31, loss: 0.075 }
  - { from: 28, to: 34, loss: 0.137 }
  - { from: 29, to: 21, loss: 0.461 }
  - { from: 29, to: 22, loss: 0.307 }
  - { from: 29, to: 27, loss: 0.667 }
  - { from: 29, to: 28, loss: 0.312 }
  - { from: 29, to: 31, loss: 0.626 }
  - { from: 29, to: 34, loss: 1, distanceM: 9000 }
  - { from: 31, to: 21, loss: 1, distanceM: 9000 }
  - { from: 31, to: 22, loss: 1, distanceM: 9000 }
  - { from: 31, to: 27, loss: 1, distanceM: 9000 }
  - { from: 31, to: 28, loss: 0.098 }
  - { from: 31, to: 29, loss: 0.195 }
  - { from: 31, to: 34, loss: 0.205 }
  - { from: 34, to: 21, loss: 0.764 }
  - { from: 34, to: 22, loss: 0.564 }
  - { from: 34, to: 27, loss: 1, distanceM: 9000 }
  - { from: 34, to: 28, loss: 0.316 }
  - { from: 34, to: 29, loss: 1, distanceM: 9000 }
  - { from: 34, to: 31, loss: 0.456 }
traffic:
  - { name: reports, from: [22, 27, 28, 29, 31, 34], to: 21, startS: 900, everyS: 30, bytes: [8, 40] }
  - { name: commands, from: 21, to: [22, 27, 28, 29, 31, 34], startS: 900, everyS: 60, bytes: [4, 16] }
