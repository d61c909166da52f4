"""A Sphinx extension that fits the pages to a static site with no kernel and no network."""

import os
from pathlib import Path
from typing import Any

from sphinx import builders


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


def read_in_parallel(app: Any) -> None:
    """Run two notebooks at a time. Their studies and searches use any further cores."""
    app.parallel = 2

    def one_page_a_task(pages: list[str], processes: int) -> list[list[str]]:
        """Sphinx's own batches put every chapter in one process. It starts two tasks, and then works from the end."""
        tasks = [
            [page]
            for page in sorted(
                pages, key=lambda page: os.path.getsize(app.env.doc2path(page))
            )
        ]
        return tasks[-processes:] + tasks[:-processes]

    builders.make_chunks = one_page_a_task
    for name in ("sphinx_multitoc_numbering", "sphinx-mathjax-offline"):
        app.extensions[name].parallel_read_safe = True  # Neither touches a page.


def setup(app: Any) -> dict[str, bool]:
    """The kernels that run the notebooks inherit these switches."""
    os.environ.update(OFFERLAB_SITE="1", OFFERLAB_QUIET="1")
    app.connect("builder-inited", read_in_parallel)
    app.connect("html-page-context", drop_unused_scripts, priority=900)
    app.connect("build-finished", empty_icon_script)
    app.add_css_file("book.css", priority=900)
    app.add_js_file("book.js")
    return {"parallel_read_safe": True}
