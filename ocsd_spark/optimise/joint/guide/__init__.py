"""A smooth estimate of the replay, which proposes networks for the search to judge."""
