"""Sentences whose numbers are computed."""

from ..core.text import as_html


class Sentence:
    """Plain text that shows as a paragraph, so that a computed number can stand in prose.

    >>> Sentence(f"The optimum earns {46808:,}.")
    The optimum earns 46,808.
    """

    def __init__(self, text: str) -> None:
        self._text = " ".join(text.split())

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f'<p class="offerlab-sentence">{as_html(self._text)}</p>'
