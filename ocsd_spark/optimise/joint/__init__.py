"""Search sites and points together against the replayed idle time, under any mix of a planner's terms.

A smooth model of the queues (`guide`) proposes networks, and the replay (`scorer`) judges them.
"""
