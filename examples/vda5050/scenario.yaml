# Four vehicles in the hall with one-way aisles. agv4 is low, and soon has to charge.
map: ../maps/hall.lif.json
robots:
  - {id: agv1, position: P1, battery: 0.9, range: 1000, charge_time: 100}
  - {id: agv2, position: P2, battery: 0.8, range: 1000, charge_time: 100}
  - {id: agv3, position: P3, battery: 0.7, range: 1000, charge_time: 100}
  - {id: agv4, position: P4, battery: 0.14, range: 1000, charge_time: 100}
tasks:
  - {id: t1, kind: pick, pod: A-02, station: PACK-1, handling_time: 2}
  - {id: t2, kind: pick, pod: B-04, station: PACK-2, handling_time: 2}
  - {id: t3, kind: replenish, pod: D-02, station: PACK-1, handling_time: 2}
  - {id: t4, kind: move, pod: C-03, target: C-01}
  - {id: t5, kind: move, pod: B-01, target: A-04}
  - {id: t6, kind: move, pod: D-04, target: B-02}
