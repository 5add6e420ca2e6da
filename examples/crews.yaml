# A command post, three crews and a depot of twelve robots.
source: [0, 0]
targets:
  north: [24, 17]
  east: [37, 1]
  south: [26, -15]
comm_radius: 10
placement: plane
robots:
  - {name: r1, position: [-1.5, -2.25]}
  - {name: r2, position: [-1.5, -0.75]}
  - {name: r3, position: [-1.5, 0.75]}
  - {name: r4, position: [-1.5, 2.25]}
  - {name: r5, position: [-3, -2.25]}
  - {name: r6, position: [-3, -0.75]}
  - {name: r7, position: [-3, 0.75]}
  - {name: r8, position: [-3, 2.25]}
  - {name: r9, position: [-4.5, -2.25]}
  - {name: r10, position: [-4.5, -0.75]}
  - {name: r11, position: [-4.5, 0.75]}
  - {name: r12, position: [-4.5, 2.25]}
