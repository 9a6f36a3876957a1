# Three robots that must charge on the way, and tasks for a lorry that leaves after five minutes.
reserve: 0.1
locations:
  - {name: PACK, position: [0, 8], role: station}
  - {name: DOCK, position: [30, 0]}
  - {name: C1, position: [12, -2], role: charger}
robots:
  - {id: r1, position: [2, 2], battery: 0.9, range: 400, charge_time: 80}
  - {id: r2, position: [14, 6], battery: 0.35, range: 400, charge_time: 80}
  - {id: r3, position: [26, 12], battery: 0.2, range: 400, charge_time: 80}
tasks:
  - {id: rush, kind: pick, pod: [22, 14], station: PACK, deadline: 100}
  - {id: p1, kind: pick, pod: [8, 4], station: PACK}
  - {id: p2, kind: pick, pod: [12, 14], station: PACK}
  - {id: p3, kind: pick, pod: [18, 4], station: PACK}
  - {id: p4, kind: pick, pod: [24, 8], station: PACK}
  - {id: p5, kind: replenish, pod: [28, 14], station: PACK}
  - {id: p6, kind: replenish, pod: [16, 10], station: PACK}
  - {id: lorry1, kind: move, pod: [6, 12], target: DOCK, not_before: 150, deadline: 300}
  - {id: lorry2, kind: move, pod: [10, 8], target: DOCK, not_before: 150, deadline: 300}
  - {id: lorry3, kind: move, pod: [20, 12], target: DOCK, not_before: 200, deadline: 300}
