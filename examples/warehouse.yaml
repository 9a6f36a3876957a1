# Three robots and ten tasks on a Nav2 map. Each pod stands on a shelf, so it is served from the nearer aisle.
version: 1
metric: euclidean
map: maps/warehouse.yaml
keepout: maps/keepout.yaml
robot_radius: 0.35
robots:
  - {id: amr1, position: [1.5, 1.0]}
  - {id: amr2, position: [1.5, 15.0]}
  - {id: amr3, position: [26.5, 14.5], capabilities: [lift]}
tasks:
  - {id: t1, kind: pick, pod: [6.5, 3.3], station: [0.8, 4.0]}
  - {id: t2, kind: pick, pod: [11.0, 6.2], station: [0.8, 8.0]}
  - {id: t3, kind: pick, pod: [17.0, 6.8], station: [0.8, 8.0]}
  - {id: t4, kind: replenish, pod: [21.5, 2.7], station: [27.2, 4.0]}
  - {id: t5, kind: replenish, pod: [19.0, 10.3], station: [27.2, 8.0], needs: [lift]}
  - {id: t6, kind: move, pod: [8.0, 13.8], target: [22.0, 13.2]}
  - {id: t7, kind: pick, pod: [9.5, 10.3], station: [0.8, 12.0]}
  - {id: t8, kind: move, pod: [22.5, 9.7], target: [7.0, 9.7]}
  - {id: t9, kind: replenish, pod: [16.5, 3.3], station: [27.2, 4.0]}
  - {id: t10, kind: move, pod: [12.0, 2.7], target: [18.0, 13.8]}
