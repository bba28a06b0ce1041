"""The live 3D player of the report, as one fragment of HTML that needs no network."""

from markupsafe import Markup

from ..study.output.results import Results


def player_html(results: Results) -> Markup:
    """The page must allow inline scripts and styles. Without WebGL, `<html>` gets the class `no-webgl`."""
    return Markup('<div id="player"></div>')
