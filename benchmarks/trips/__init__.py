"""What is lost, and what it costs, to plan from trip records."""
