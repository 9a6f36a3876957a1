from opmatsp_ros.nodes.driver.node import main

if __name__ == "__main__":
    main()
