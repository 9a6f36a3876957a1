from opmatsp_ros.nodes.web.node import main

if __name__ == "__main__":
    main()
