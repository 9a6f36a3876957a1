from opmatsp_ros.nodes.solver.node import main

if __name__ == "__main__":
    main()
