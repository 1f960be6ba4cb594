"""Queues, the replay of events on a network, and other fleets drawn from the events."""
