from opmatsp_ros.nodes.scenario.node import main

if __name__ == "__main__":
    main()
