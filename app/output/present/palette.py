"""The colors that pictures, charts and reports share."""

PALETTE = {
    "ink": "#1d2733",
    "muted": "#66717e",
    "outline": "#aab3bd",
    "solid": "#b4c2d2",
    "excluded": "#c9ced4",
    "over": "#ff1f5a",
    "support": "#1769e0",
    "rigid": "#8a4fd8",
    "load": "#f07800",
}
