"""Search sites, points and types together against the replayed lost time, under any mix of a planner's terms.

A smooth model of the queues (`guide`) proposes networks, and the replay (`scorer`) judges them.
"""
