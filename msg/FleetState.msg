# A fleet manager's robots. An id that the allocator has not seen before joins the fleet.

# An empty frame_id means the allocator's frame. Any other frame is refused.
std_msgs/Header header
RobotState[] robots
