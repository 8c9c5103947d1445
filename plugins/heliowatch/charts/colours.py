"""Colours that colour-blind people can tell apart: Okabe and Ito's hues, and steps of lightness."""

INK = "#14212e"
MUTED = "#566575"
GRID = "#e8ecf0"
GREY = "#a9b4bf"
BLUE = "#0072b2"
SKY = "#56b4e9"
PALE_BLUE = "#d5e8f5"
AMBER = "#e69f00"
VERMILION = "#c4420a"
PURPLE = "#cc79a7"
WINE = "#6e1230"

# Fill and text. Worse is darker, and a number always stands beside the colour.
SEVERITY = {
    1: ("#fbe391", "#5c4500"),
    2: ("#f7bb54", "#402800"),
    3: (VERMILION, "#ffffff"),
    4: (WINE, "#ffffff"),
}
STAGE = {1: PURPLE, 2: BLUE, 3: SKY, 4: AMBER, 5: WINE}
LEVEL = {1: SKY, 2: AMBER, 3: VERMILION, 4: WINE}

ON_DARK = {
    INK: "#e6ecf2",
    MUTED: "#9fadbb",
    GRID: "#2c3947",
    GREY: "#5d6c7b",
    BLUE: "#3d9be0",
    PALE_BLUE: "#1f3b52",
    VERMILION: "#ee6a30",
    WINE: "#ff5c8a",
}
"""Stand-ins for the lines that would vanish on a dark page."""
