# A stop to charge, in a plan.

string robot
# The name of the location.
string charger
# Seconds from the start.
float64 start
float64 finish
