# Parameters of all nodes, at their defaults. Copy this file and pass the copy to the launch file, or to a node
# with `--ros-args --params-file`. The names match in any namespace. Lengths are metres and times are seconds.

# The floor must be the same for every node, so it is set once.
/**:
  ros__parameters:
    frame: map                # of all positions; nothing is transformed
    metric: manhattan         # or euclidean; on a map, paths with 4 or 8 neighbours
    map: ""                   # a Nav2 map's YAML file, a MovingAI .map file or a lane graph; empty for an open floor
    keepout: ""               # a keep-out mask on that map
    robot_radius: 0.0         # by which the map's obstacles are inflated
    vehicle_type: ""          # these three pick a part of a lane graph's file, if it leaves a choice
    level: ""
    graph: ""
    locations: ""             # a table of named locations: name, x, y and, optionally, role
    traffic: false            # the allocator says where each robot may drive, and drivers and the mock fleet obey
    clearance: 0.0            # between robots' centres under traffic; zero is 0.7, or twice the robot_radius

/**/allocator:
  ros__parameters:
    # Robots that publish their own pose. Those that come through fleet_state need no entry here.
    # ROS cannot read an empty list from a file, so [""] stands for one.
    robots: [""]              # such as [amr1, agv-2]; may change while running
    pose_source: pose         # <robot>/pose, <robot>/odom or <robot>/amcl_pose
    speed: 1.0                # metres per second, unless named below
    # speeds: {agv_2: 0.6}              # by the robot's name in topics; may change while running
    # capabilities: {amr1: [lift, cold]}
    paused: [""]              # robots that get no new tasks; may change while running

    journal: ""               # empty: $ROS_HOME/opmatsp_ros/<namespace>/journal.sqlite3; memory keeps nothing
    policy: allocator         # sta runs the baseline instead: an idle robot takes the nearest task
    solver_services: [assign_tasks]  # all are asked, with different seeds, and the best plan is taken
    solver_grace: 0.5         # to wait for a reply beyond the time limit plus 10 %, before planning by STA
    refuse_origin: false      # reject a Task message with a point at (0, 0), which is what a forgotten one is
    allowance: 0.15           # under traffic, how far a robot may be off its released path
    stop_at_nodes: false      # under traffic, release lanes whole, for vehicles that know only the graph's nodes
    range: 0.0                # that a full battery lasts, until that is learnt; zero is a guess of 5000
    charge_time: 0.0          # from empty to full, likewise; zero is a guess of 3600

    # All of the rest may change while running.
    window: 1.0               # for which new tasks are gathered before they are planned
    close_early: true         # end the window at once, with a short solve, when a robot needs work
    time_limit: 0.5           # for each solve
    solver: auto              # or search, exact, ilp, ga, sta, ...
    replan: true              # false is the paper's mode: full windows, and each plan committed whole
    travel_weight: 0.0        # while all three weights are zero, the allocator chooses them to suit a stream
    makespan_weight: 0.0
    delay_weight: 0.0
    commit_ahead: 1.0         # a robot's next task is committed this long before its current one should end
    robot_timeout: 5.0        # a robot whose position is not heard for this long is lost
    overdue_factor: 5.0       # a robot is overdue after this many times its task's expected duration,
    overdue_grace: 60.0       # plus this
    retries: 2                # of a task that a robot failed
    queue_limit: 10000        # open tasks; more are rejected
    plan_limit: 1000          # tasks in one solve; the oldest and most urgent go first
    list_limit: 100           # tasks in a robot's list; committed ones are always listed
    keep_finished: 86400.0    # a finished task is remembered this long, so that sending it again does nothing
    avoid_time: 60.0          # for which a task that a robot failed or gave up waits for another robot
    rest_after: 3             # a robot that fails this many different tasks running is rested; zero is never
    rest_time: 15.0           # its first rest; each further one is twice as long, up to eight times this
    divert: true              # take a task back from a robot that has yet to lift, if another plan is clearly better
    spread: false             # send idle robots that can park to where work is likely to come
    reserve: 0.1              # the charge that no robot is planned to fall below
    charge_to: 0.95           # the charge at which a battery counts as full

/**/solver:
  ros__parameters:
    solver: auto              # for requests that name none; it is also warmed up first
    time_limit: 0.0           # for requests that give none; zero is the solver's own default
    max_time_limit: 600.0
    workers: 2                # requests solved at the same time
    preload: [all]            # solvers to load at start; others load on first use. Add traffic, if it is asked for
    threads: 0                # for each; zero is all cores
    map_topic: ""             # a latched OccupancyGrid, in place of `map`
    refuse_origin: false      # as for the allocator
    ga:
      population: 100
      generations: 5000
      crossover: -1.0         # a probability; negative is the paper's
      mutation: -1.0
      seeded: false           # start from a plan of the search

# One for each robot that it drives; see docs/driver.md.
/**/driver:
  ros__parameters:
    robot: r0
    output: cmd_vel           # or nav2 for Nav2's actions, which needs nav2_msgs; or goal_pose for its topic
    stamped: false            # publish cmd_vel as TwistStamped; it changes by itself to suit a subscriber
    pose_source: pose         # <robot>/pose, <robot>/odom or <robot>/amcl_pose
    memory: ""                # the file of finished tickets; empty for one under the ROS home
    goal_tolerance: 0.0       # zero is 0.1; with nav2 or goal_pose 0.5, or 0.65 if the pose is AMCL's
    speed: 1.0                # metres per second
    turn_rate: 2.0            # radians per second
    pose_timeout: 1.0         # the robot is stopped when its pose is this old
    timeout_factor: 3.0       # a drive fails after this many times its expected duration,
    timeout_grace: 30.0       # plus this; with nav2, also the longest wait for Nav2 to take a goal
    lift: false               # call the service <robot>/lift to raise and lower each pod, and wait for its answer
    dock: false               # call <robot>/dock on reaching a charger and before leaving it, and wait likewise
    lift_timeout: 60.0        # for either answer

# Started by vda5050:=URL; see docs/vda5050.md.
/**/vda5050:
  ros__parameters:
    broker: mqtt://127.0.0.1:1883  # mqtts:// for TLS
    credentials: ""           # a file with the user name and the password, on a line each
    ca_file: ""               # the PEM file of the broker's authority; empty for the system's
    client_certificate: ""    # a PEM file with our certificate and key, if the broker wants one
    prefixes: [uagv/+, vda5050/+]  # what stands before the manufacturer in topics; + is any one level
    vehicles: ""              # a file of settings for each vehicle
    memory: ""                # the folder of each vehicle's files; empty for one under the ROS home

# Started by web:=true; see docs/web.md.
/**/web:
  ros__parameters:
    host: 127.0.0.1           # any address but loopback needs token_file
    port: 8080                # zero takes any that is free
    token_file: ""            # a file with the token that every request must then bear
    allowed_hosts: [""]       # names that browsers know this machine by, besides its own

/**/mock_fleet:
  ros__parameters:
    scenario: ""              # an instance file; empty generates one from the next four
    robot_count: 8
    task_count: 100
    load: 1.0                 # 1 releases tasks as fast as the fleet can do them; zero releases all at once
    seed: 0
    speedup: 10.0             # times real time (1 without this file); needs use_sim_time on the allocator
    solver_wait: 120.0        # at most this long for a solver to warm up before the run starts
    scratch_journal: ""       # the allocator's journal, if it is a file that mock tasks may go into
    result: ""                # a JSON file for the comparison with STA
    plot: ""                  # a .png, .svg or .gif file for the routes, or an .html replay
    replay: ""                # an .html replay besides
    keep_running: false       # stay after the comparison, and do whatever is submitted
