"""A Sphinx extension that fits the pages to a static site with no kernel and no network."""

import os
from pathlib import Path
from typing import Any


def drop_unused_scripts(
    app: Any, page: str, template: str, context: dict[str, Any], doctree: Any
) -> None:
    """The theme's Thebe script throws on every page, and widget state is useless without a kernel."""

    def unused(script: Any) -> bool:
        text = f"{getattr(script, 'filename', '')} {getattr(script, 'attributes', '')}".lower()
        return "thebe" in text or "widget-state" in text

    context["script_files"][:] = [
        script for script in context["script_files"] if not unused(script)
    ]


def empty_icon_script(app: Any, error: Exception | None) -> None:
    """The theme ships its icons twice, as a font and as a 1.5 MB script that its template always loads."""
    script = Path(app.outdir, "_static", "scripts", "fontawesome.js")
    if script.exists():
        script.write_text("")


def deal_pages(app: Any, environment: Any, pages: list[str]) -> None:
    """Sphinx gives each process a run of neighbouring pages, which would put every chapter in the first."""
    notebooks_first = sorted(
        pages, key=lambda page: "reference" in page or "index" in page
    )
    pages[:] = notebooks_first[::2] + notebooks_first[1::2]


def setup(app: Any) -> dict[str, bool]:
    """The kernels that run the notebooks inherit these switches."""
    os.environ.update(OFFERLAB_SITE="1", OFFERLAB_QUIET="1")
    app.parallel = (
        2  # Two notebooks at a time. Their studies and searches use any further cores.
    )
    app.connect("env-before-read-docs", deal_pages)
    app.connect("html-page-context", drop_unused_scripts, priority=900)
    app.connect("build-finished", empty_icon_script)
    app.add_css_file("book.css", priority=900)
    app.add_js_file("book.js")
    return {"parallel_read_safe": True}
