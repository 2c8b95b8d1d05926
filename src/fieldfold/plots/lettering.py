"""Words from outside, such as file names, drawn as they are."""

from contextlib import suppress

from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text

_MOST_LETTERS_AN_INCH = 9


def heading(figure: Figure, words: str) -> Text:
    """Put `words` over the whole figure, without their middle if they are too many."""
    text = figure.suptitle("", fontweight="bold")
    return literal(text, words, int(_MOST_LETTERS_AN_INCH * figure.get_figwidth()))


def literal(text: Text, words: str, most: int = 80) -> Text:
    """Make `text` show `words`: not as mathematics, and with an escape for what no font has."""
    fonts = []
    for family in text.get_fontfamily():
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        with suppress(ValueError):
            fonts.append(get_font(findfont(properties, fallback_to_default=False)))
    fonts = fonts or [get_font(findfont(text.get_fontproperties()))]
    shown = "".join(
        letter
        if letter.isprintable() and any(font.get_char_index(ord(letter)) for font in fonts)
        else ascii(letter)[1:-1]
        for letter in words
    )
    if len(shown) > most:
        shown = f"{shown[: most // 2]}...{shown[3 - most // 2 :]}"
    text.set(text=shown, parse_math=False, usetex=False)
    return text
