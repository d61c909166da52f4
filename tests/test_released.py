"""Programs and pickles from earlier releases keep working."""

import inspect
import pickle
from pathlib import Path
from pkgutil import resolve_name

from offerlab import assortment, examples, pricing

RELEASED = [
    line for line in Path(__file__).with_name("released_interface.txt").read_text().splitlines() if line[0] != "#"
]


def faults(line):
    path, bracket, arguments = line.partition("(")
    owner_path, _, name = path.rpartition(".")
    owner = resolve_name(owner_path)
    if inspect.ismodule(owner):
        if name not in owner.__all__ or not hasattr(owner, name):
            return ["is no longer public"]
    elif not (hasattr(owner, name) or any(name in inspect.get_annotations(kind) for kind in owner.__mro__)):
        return ["is gone"]
    if not bracket:
        return []
    then = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    now = inspect.signature(getattr(owner, name)).parameters
    found = [f"now requires {key}" for key, new in now.items() if key not in then and new.default is new.empty]
    for position, (key, old) in enumerate(then.items()):
        if key not in now:
            found.append(f"lost {key}")
        elif old.kind == old.POSITIONAL_OR_KEYWORD and (now[key].kind != old.kind or list(now)[position] != key):
            found.append(f"moved {key}")
        elif old.default is not old.empty and now[key].default != old.default:
            found.append(f"changed the default of {key}")
    return found


def test_every_released_name_and_argument_is_still_there():
    assert len(RELEASED) > 300
    assert {line: found for line in RELEASED if (found := faults(line))} == {}


def test_a_break_would_be_noticed():
    assert faults("offerlab.pricing.gone") == ["is no longer public"]
    assert faults("offerlab.Plan.gone") == ["is gone"]
    assert faults("offerlab.pricing.evaluate(prices, problem)") == ["moved prices", "moved problem"]
    assert faults("offerlab.pricing.solve(problem, *, seed=1, gone=0)") == ["changed the default of seed", "lost gone"]
    assert faults("offerlab.pricing.evaluate(problem)") == ["now requires prices"]


def as_first_released(problem, arguments, attribute, module, name):
    """The problem through a pickle like the first release's: fewer arguments, and arrays of a class that moved."""
    old = object.__new__(type(problem))
    vars(old).update({"_arguments": {key: getattr(problem, key) for key in arguments}, attribute: ...})
    stand_in = f"c{module}\n{name}\n)\x81}}b".encode("latin-1")
    content = pickle.dumps(old, 2, fix_imports=False)
    assert content.count(b"cbuiltins\nEllipsis\n") == 1
    return pickle.loads(content.replace(b"cbuiltins\nEllipsis\n", stand_in))


def test_problems_pickled_by_the_first_release_open_and_solve():
    line, category = examples.five_customers(), examples.three_products()
    old = as_first_released(
        line, ["valuations", "price_points", "capacity", "ordered"], "_market", "offerlab.market", "Market"
    )
    assert (old, pricing.solve(old).profit) == (line, 260)
    arguments = ["products", "suppliers", "substitution", "scenarios", "theta", "levels", "lost_sale_penalty"]
    old = as_first_released(category, arguments, "_shop", "offerlab.assortment.shop", "Shop")
    assert assortment.evaluate(old, [3800, 0, 7000]).profit == assortment.evaluate(category, [3800, 0, 7000]).profit
