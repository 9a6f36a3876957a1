# Settings for the example's virtual vehicles in real time. docs/vda5050.md lists every key.
defaults:
  speed: 1.0
  charge_time: 100
  pick: {stationType: floor, loadType: EPAL, duration: 2}
  drop: {stationType: floor, loadType: EPAL, duration: 2}
vehicles:
  agv4:
    capabilities: [cold]
    horizon: 3
