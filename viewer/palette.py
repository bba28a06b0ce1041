"""Colours that have the same meaning in every picture."""

STATE_COLOURS = {
    "working": "#2b6cd4",
    "securing": "#9b59d0",
    "escaping": "#ff6a00",
    "mustered": "#12a150",
    "sea": "#00b7c7",
    "trapped": "#e0103a",
    "stuck": "#ff4fa3",
    "dead": "#111111",
    "away": "#8a6d00",
}
BLOCKED = "#e0103a"
PRIMARY = "#0a8f45"
SECONDARY = "#2b6cd4"
PASSAGE = "#7cc4f5"
INK = "#1b2a38"
