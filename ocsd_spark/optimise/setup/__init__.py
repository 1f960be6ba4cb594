"""Build a problem: the sites, the travel times between them, and the planner's terms."""
