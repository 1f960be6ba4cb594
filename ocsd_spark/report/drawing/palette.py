"""Colours that stay apart for colour-blind readers and in grey print."""

# Okabe and Ito's set.
BLUE, VERMILION, GREEN, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9"
INK, GREY = "#1c2833", "#8795a1"

TODAY, PLAN, OBSERVED = GREY, BLUE, "#b9c3cc"

# Ramps fall steadily in lightness, and stay pale enough for the stations to show on them.
DEMAND_RAMP = ("#e6f1ee", "#c4e4de", "#9bd2cd", "#6fbcc0", "#3d95b0", "#2a6a9b")
DRIVE_RAMP = ("#fdf1bd", "#e3dfee", "#c3badf", "#9f8fca", "#7b60b0", "#55338a")
# Paul Tol's light set.
CATCHMENTS = ("#77aadd", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#dddddd", "#ee8866")
