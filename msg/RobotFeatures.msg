# What a robot can do besides tasks. Publish it once, reliable and transient-local.

string CHARGE=charge  # tasks of that kind
string PARK=park      # tasks of that kind, to make room on a charger
string WAIT=wait      # it waits at a pod until the task's not_before, so it may be sent sooner

string robot
string[] features
