# New tasks for the allocator.

# An empty frame_id means the allocator's frame. Any other frame is refused.
std_msgs/Header header
Task[] tasks
