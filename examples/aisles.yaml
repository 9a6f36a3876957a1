# Six robots that have to share aisles and stations, for `traffic:=true` or `--traffic`.
version: 1
metric: euclidean
map: maps/warehouse.yaml
robot_radius: 0.35
locations:
  - {name: PACK-1, position: [0.8, 4.0], role: station}
  - {name: PACK-2, position: [0.8, 12.0], role: station}
  - {name: P1, position: [25.5, 1.0], role: parking}
  - {name: P2, position: [25.5, 15.0], role: parking}
robots:
  - {id: r1, position: [1.5, 1.0]}
  - {id: r2, position: [1.5, 8.0]}
  - {id: r3, position: [1.5, 15.0]}
  - {id: r4, position: [14.0, 1.0]}
  - {id: r5, position: [14.0, 8.0]}
  - {id: r6, position: [14.0, 15.0]}
tasks:
  - {id: t1, kind: pick, pod: [6.5, 3.3], station: PACK-1, handling_time: 3}
  - {id: t2, kind: pick, pod: [11.0, 6.2], station: PACK-1, handling_time: 3}
  - {id: t3, kind: pick, pod: [8.5, 6.2], station: PACK-1, handling_time: 3}
  - {id: t4, kind: pick, pod: [9.5, 10.3], station: PACK-2, handling_time: 3}
  - {id: t5, kind: pick, pod: [6.0, 13.2], station: PACK-2, handling_time: 3}
  - {id: t6, kind: replenish, pod: [12.0, 3.3], station: PACK-2, handling_time: 3}
  - {id: t7, kind: move, pod: [17.0, 6.8], target: [6.0, 6.8]}
  - {id: t8, kind: move, pod: [7.0, 9.7], target: [19.0, 9.7]}
  - {id: t9, kind: move, pod: [16.5, 3.3], target: [7.5, 10.3], release: 15}
  - {id: t10, kind: pick, pod: [11.5, 13.2], station: PACK-1, handling_time: 3, release: 20}
  - {id: t11, kind: move, pod: [8.0, 13.8], target: [18.0, 13.2], release: 25}
  - {id: t12, kind: pick, pod: [9.0, 2.7], station: PACK-2, handling_time: 3, release: 30}
