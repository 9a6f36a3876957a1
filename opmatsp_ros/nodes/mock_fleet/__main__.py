from opmatsp_ros.nodes.mock_fleet.node import main

if __name__ == "__main__":
    main()
