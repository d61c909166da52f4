"""Upload a workbook, solve it and download the plan, without writing code."""

import math
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from matplotlib.ticker import MaxNLocator

from ... import assortment, files, joint, pricing
from ...core.limits import watching
from ...core.text import Table, as_html
from ...errors import InputError, NoPlanError
from ...files.reading import NoProblemError
from ...files.schema import Problem
from ...files.sources import as_path
from ...plan import Plan, relative_gap
from ..charts import building_site
from .downloads import link
from .pictures import picture

MODELS: dict[type, Any] = {model.Problem: model for model in (assortment, joint, pricing)}
SECONDS_BETWEEN_REPORTS = 0.2
ROWS_SHOWN = 50
PRICE_POINTS = 20
UPLOAD_LIMIT = "Jupyter drops an upload above 10 MB without a word. For a larger file, type its path and press Enter."
INVITATION = "Choose a workbook, or all the CSV files of a problem. Then press Solve."


def _say(text: str) -> str:
    return f'<p role="status">{as_html(text)}</p>'


def _alert(heading: str, message: str) -> str:
    lines = "".join(f"<li>{as_html(line)}</li>" for line in message.splitlines())
    style = "border-left:4px solid #D55E00;padding-left:1em;line-height:1.5"
    return f'<div role="alert" style="{style}"><b>{as_html(heading)}</b><ul>{lines}</ul></div>'


def _verdict(plan: Plan) -> str:
    earns = f"earns {plan.profit:,.2f}"
    if isinstance(plan, assortment.Plan) and plan.cash_profit != plan.profit:
        earns += f", or {plan.cash_profit:,.2f} in cash before the goodwill penalties"
    if plan.status == "optimal":
        return f"This plan is proved optimal. It {earns}."
    return (
        f"This plan {earns}. It is not proved the best, but no plan earns more than {plan.bound:,.2f}. "
        "More time may narrow the gap."
    )


def _link_to(write: Callable[[Any, Path], None], content: Any, name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        write(content, Path(folder, name))
        return link(Path(folder, name))


def _report(plan: Plan, name: str) -> str:
    """The plan in words, as a file, as a picture and as a table."""
    download = _link_to(files.write_plan, plan, f"{name}-plan.xlsx")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The table below shows such names in full.
        image = picture(plan)._image_tag()
    cut = f"The first {ROWS_SHOWN} products; the workbook has all" if len(plan.products) > ROWS_SHOWN else ""
    table = Table(plan.products.head(ROWS_SHOWN).rename_axis("product"), cut)._repr_html_()
    return f"{_say(_verdict(plan))}<p>{download}</p>{image}{table}"


def _template_from_survey(path: Path) -> str:
    """A table of valuations alone is no problem yet, but it is most of one."""
    try:
        valuations = files.read_valuations(path)
    except InputError as error:
        raise InputError(f"{path.name} has none of a template's sheets, so it was read as a survey.\n{error}") from None
    highest = valuations.max(axis=None)
    ticks = MaxNLocator(PRICE_POINTS, steps=[1, 2, 5, 10]).tick_values(0, highest if highest > 0 else 1)
    problem = pricing.Problem(valuations, [round(tick, 6) for tick in ticks if tick > 0])
    customers, products = valuations.shape
    advice = (
        f"{path.name} has no price points. If it holds what {customers:,} customers would pay for {products:,} "
        "products, the workbook below makes it a pricing problem. Check its price points, fill in the capacities, "
        "and upload it."
    )
    return f"{_say(advice)}<p>{_link_to(files.write_problem, problem, f'{path.stem}-problem.xlsx')}</p>"


class Panel:
    """In Jupyter: upload a problem, press Solve, watch the progress, see the plan and download it.

    The file goes only to the Python kernel that runs the notebook.

    Parameters
    ----------
    example
        A problem whose finished plan stands in for the panel on the static site.

    Attributes
    ----------
    problem, plan
        The last problem read and its plan, to go on with in code; None before that.

    Examples
    --------
    >>> Panel()
    A panel to upload a workbook and solve it. Run this cell in Jupyter to use it.
    """

    def __init__(self, example: Problem | None = None) -> None:
        import ipywidgets as widgets

        self.problem: Problem | None = None
        self.plan: Plan | None = None
        self._example = example
        self._reported = -math.inf
        self._upload = widgets.FileUpload(accept=".xlsx,.xlsm,.csv,.tsv,.txt", multiple=True, description="Upload")
        self._seconds = widgets.BoundedFloatText(
            30, min=0, max=86_400, step=10, description="Time limit (s)", style={"description_width": "8em"}
        )
        self._seconds.layout.width = "15em"
        self._path = widgets.Text(description="Or a path", continuous_update=False, style={"description_width": "6em"})
        self._button = widgets.Button(description="Solve", button_style="primary", disabled=True)
        self._bar = widgets.FloatProgress(max=1, layout={"display": "none", "width": "min(100%, 640px)"})
        self._screen = widgets.HTML(_say(INVITATION))
        self._screen.add_class("jp-RenderedHTMLCommon")
        self._upload.observe(self._uploaded, "value")
        self._path.observe(self._typed, "value")
        self._button.on_click(self._pressed)
        controls = widgets.HBox(
            [self._upload, self._path, self._seconds, self._button], layout={"flex_flow": "row wrap"}
        )
        self._widget = widgets.VBox([controls, widgets.HTML(f"<small>{UPLOAD_LIMIT}</small>"), self._bar, self._screen])
        self._name = ""

    def _uploaded(self, _: Any) -> None:
        if uploads := {PureWindowsPath(file["name"]).name: bytes(file["content"]) for file in self._upload.value}:
            self._upload.value = ()  # So that the same name can be chosen again, once the file is mended.
            self._show(self._receive, uploads)

    def _typed(self, _: Any) -> None:
        if text := self._path.value.strip(' "'):
            self._path.value = ""
            self._show(lambda name: self._read(as_path(name), name), text)

    def _pressed(self, _: Any) -> None:
        if self.problem is not None:
            self._show(self._solve, self.problem)

    def _show(self, step: Callable[[Any], str], argument: Any) -> None:
        """Run a step and show how it ended. Jupyter would hide an error from a widget in its log."""
        self._button.disabled = self._upload.disabled = True
        try:
            self._screen.value = step(argument)
        except InputError as error:
            self._screen.value = _alert("Please mend the file, and upload it again.", str(error))
        except NoPlanError as error:
            self._screen.value = _alert("There is no plan.", str(error))
        except KeyboardInterrupt:
            self._screen.value = _say("Stopped.")
        except Exception as error:
            self._screen.value = _alert("Something went wrong in offerlab.", f"{type(error).__name__}: {error}")
        finally:
            self._bar.layout.display = "none"
            self._button.disabled, self._upload.disabled = self.problem is None, False

    def _receive(self, uploads: Mapping[str, bytes]) -> str:
        self.problem = self.plan = None
        names = ", ".join(uploads)
        if len(uploads) > 1 and any(name.lower().endswith((".xlsx", ".xlsm")) for name in uploads):
            raise InputError(f"You chose {names}. Choose one workbook, or the CSV files of one problem.")
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "upload")
            folder.mkdir()
            for name, content in uploads.items():
                (folder / name).write_bytes(content)
            return self._read(folder / names if len(uploads) == 1 else folder, names)

    def _read(self, path: Path, names: str) -> str:
        self.problem = self.plan = None
        self._screen.value = _say(f"Reading {names}…")
        try:
            self.problem, self._name = files.read_problem(path), path.stem
        except NoProblemError:
            if path.is_dir():
                raise
            return _template_from_survey(path)
        model, _, size = repr(self.problem).removesuffix(")").partition(".Problem(")
        return _say(f"Read {names}: the {model} model, with {size}. Press Solve.")

    def _solve(self, problem: Problem) -> str:
        self.plan, self._reported = None, -math.inf
        self._bar.value, self._bar.layout.display = 0, None
        self._screen.value = _say(
            "Solving. The first solve after installing also compiles, which takes a little longer."
        )
        with watching(self._progress):
            self.plan = plan = MODELS[type(problem)].solve(problem, time_limit=self._seconds.value)
        return _report(plan, self._name)

    def _progress(self, seconds: float, profit: float, bound: float) -> None:
        if seconds - self._reported >= SECONDS_BETWEEN_REPORTS and math.isfinite(profit):
            self._reported = seconds
            self._bar.value = seconds / (self._seconds.value or 1)
            gap = f", within {relative_gap(profit, bound):.2%} of the best possible" if math.isfinite(bound) else ""
            self._screen.value = f"<p>After {seconds:.0f} s, the best plan so far earns {profit:,.2f}{gap}.</p>"

    def __repr__(self) -> str:
        return "A panel to upload a workbook and solve it. Run this cell in Jupyter to use it."

    def _static_twin(self) -> str:
        parts = [_say("The panel needs a running notebook. To use it, open this chapter in Jupyter and run this cell.")]
        if self._example is not None:
            plan = MODELS[type(self._example)].solve(self._example, time_limit=None, work_limit=5000)
            parts += [_say("After Solve, it shows a result like this one."), _report(plan, "example")]
        style = "border:1px solid #767676;border-radius:.4em;padding:.8em"
        return f'<div class="offerlab-panel" style="{style}">{"".join(parts)}</div>'

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        shown = {"text/html": self._static_twin()} if building_site() else self._widget._repr_mimebundle_()
        return {**shown, "text/plain": repr(self)}
