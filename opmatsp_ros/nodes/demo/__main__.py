from opmatsp_ros.nodes.demo.command import demo

if __name__ == "__main__":
    demo(prog_name="scripts/demo")
