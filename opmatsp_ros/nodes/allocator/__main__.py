from opmatsp_ros.nodes.allocator.node import main

if __name__ == "__main__":
    main()
