from opmatsp_ros.nodes.vda5050.node import main

if __name__ == "__main__":
    main()
