# A lane or an area that traffic control keeps robots out of.

string name
# True: the lanes of the shortest way between two points. False: a polygon, or the rectangle of two corners.
bool lane
geometry_msgs/Point[] points
# Optional: a location's name for each point, which is looked up in its place unless it is empty.
string[] point_names
