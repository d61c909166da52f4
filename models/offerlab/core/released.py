"""Opens the pickles of earlier releases, which name modules that have since moved."""

import sys
from types import ModuleType

from .text import Table

# A problem's derived arrays need only a stand-in, since `record.Record` builds them afresh from its arguments.
MOVED = {
    "offerlab.market": type("Market", (), {}),
    "offerlab.assortment.shop": type("Shop", (), {}),
    "offerlab.text": Table,
}


def register() -> None:
    """Put the classes where pickle will look for them."""
    for path, kind in MOVED.items():
        setattr(sys.modules.setdefault(path, ModuleType(path)), kind.__name__, kind)
