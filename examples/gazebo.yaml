# Three robots and ten tasks on an open floor: the default scenario of gazebo.launch.py.
metric: manhattan
robots:
  - {id: r0, position: [0, 1]}
  - {id: r1, position: [0, 4]}
  - {id: r2, position: [0, 7]}
tasks:
  - {id: t0, kind: pick, pod: [8, 6], station: [6, 8], handling_time: 2}
  - {id: t1, kind: pick, pod: [2, 2], station: [4, 0], handling_time: 2}
  - {id: t2, kind: move, pod: [10, 2], target: [10, 5]}
  - {id: t3, kind: replenish, pod: [2, 6], station: [6, 8], handling_time: 2}
  - {id: t4, kind: pick, pod: [6, 2], station: [4, 0], handling_time: 2}
  - {id: t5, kind: move, pod: [2, 4], target: [6, 4]}
  - {id: t6, kind: pick, pod: [6, 6], station: [6, 8], handling_time: 2}
  - {id: t7, kind: replenish, pod: [4, 2], station: [4, 0], handling_time: 2, release: 10}
  - {id: t8, kind: move, pod: [8, 4], target: [8, 2], release: 15}
  - {id: t9, kind: pick, pod: [4, 6], station: [6, 8], handling_time: 2, release: 20}
