from benchmarks.growth import compare


def test_a_third_of_dundees_users_grown_three_times_keeps_as_many_points_busy_as_all_of_them(real_data):
    whole, grown = compare(real_data / "sessions/dundee-2018.csv", draws=3)
    # The share of all minutes that would have to change their count of busy points.
    assert abs(grown.mean(axis=0) - whole).sum() / 2 < 0.05
