"""A figure as the bytes of a PNG or SVG file."""

import io
import warnings

from matplotlib import font_manager, rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

_SVG = {
    "svg.fonttype": "none",
    "svg.hashsalt": "netdesign",
}  # real text, and the same ids each time


def encode(figure: Figure, extension: str) -> bytes:
    """In an SVG file the viewer's fonts draw the text. For a PNG they must be on this machine."""
    stream, lacking = io.BytesIO(), _find_fonts(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        if extension == ".svg":
            with rc_context(_SVG):  # type: ignore[arg-type]
                figure.savefig(stream, format="svg", dpi=200, metadata={"Date": None})
        else:
            figure.savefig(stream, format="png", dpi=150)
    if lacking and extension != ".svg":
        warnings.warn(
            f'No installed font has the letter "{min(lacking)}", so the picture shows boxes. '
            "Install one that does, or save as .svg or .html.",
            stacklevel=2,
        )
    return stream.getvalue()


def _find_fonts(figure: Figure) -> set[str]:
    """Add fonts for the characters that the usual one lacks, and return those that none has."""
    labels = [label for label in figure.findobj(Text) if not label.get_text().isascii()]
    lacking = {letter for label in labels for letter in label.get_text() if not letter.isascii()}
    families = []
    usual = font_manager.findfont(font_manager.FontProperties())
    others = [
        (font.fname, font.name)
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400) and not font.name.startswith("Last")
    ]
    for path, family in [(usual, None), *others]:
        if not lacking:
            break
        font = font_manager.get_font(path)
        if found := {letter for letter in lacking if font.get_char_index(ord(letter))}:
            lacking -= found
            families += [family] if family else []
    for label in labels:
        label.set_fontfamily([*label.get_fontfamily(), *families])
    return lacking
