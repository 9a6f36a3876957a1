# A hall with one-way aisles. A-01 to D-04 and P1 to P4 are nodes of its graph, and PACK-1 and PACK-2 its stations.
map: maps/hall.lif.json
locations:
  - {name: DOCK, position: S19}
  - {name: RETURNS, position: [16, 12]}
robots:
  - {id: amr1, position: P1}
  - {id: amr2, position: P2}
  - {id: amr3, position: P3, speed: 1.5}
  - {id: amr4, position: P4, speed: 1.5}
tasks:
  - {id: t1, kind: pick, pod: A-02, station: PACK-1, handling_time: 5}
  - {id: t2, kind: pick, pod: B-01, station: PACK-1, handling_time: 5}
  - {id: t3, kind: pick, pod: B-04, station: PACK-2, handling_time: 5}
  - {id: t4, kind: pick, pod: C-03, station: PACK-2, handling_time: 5}
  - {id: t5, kind: replenish, pod: D-02, station: PACK-1, handling_time: 8}
  - {id: t6, kind: move, pod: DOCK, target: C-01}
  - {id: t7, kind: move, pod: RETURNS, target: A-04}
  - {id: t8, kind: move, pod: D-04, target: B-02}
