# Robots that may not take a task.

string task
string[] robots
