"""The logit's fit: one segment at size, and five segments beside SciPy's BFGS and choice-learn.

choice-learn brings TensorFlow, so it lives in an environment of its own. Point OFFERLAB_CHOICE_LEARN at that Python.
"""

import os
import statistics
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from offerlab import demand
from offerlab.examples.choices import simulated_conjoint

from .harness import DATA, Run

CAMERA = DATA / "choices" / "camera.csv"
BEST_KNOWN = -5167.92
CHOICE_LEARN = """
import sys, time
import numpy as np
from choice_learn.data import ChoiceDataset
from choice_learn.models.latent_class_mnl import LatentClassSimpleMNL

arrays = np.load(sys.argv[1])
choices = ChoiceDataset(choices=arrays["taken"], items_features_by_choice=arrays["features"])
model = LatentClassSimpleMNL(int(sys.argv[2]), "mle", optimizer="lbfgs", epochs=1000)
start = time.perf_counter()
model.fit(choices)
print(time.perf_counter() - start, -float(model.evaluate(choices)) * len(choices))
"""


def purchases(rows, options=4, features=5):
    random = np.random.default_rng(0)
    values = random.normal(size=(rows, features))
    utilities = (values @ np.linspace(-1, 1, features) + random.gumbel(size=rows)).reshape(-1, options)
    chosen = (utilities == utilities.max(axis=1, keepdims=True)).ravel()
    return pd.DataFrame(values).assign(trip=np.arange(rows) // options, chosen=chosen)


def fit_purchases(table):
    return demand.fit_logit(table, situation="trip", chosen="chosen", features=table.columns[:-2])


def fit_study(table, **options):
    """Fit the camera or the kettle study. The harness records `profit`, which here is the log-likelihood."""
    features = table.columns[2 : table.columns.get_loc("chosen")]
    options = {"person": "respondent", "no_purchase": {features[0]: "none"}, **options}
    fit = demand.fit_logit(table, situation=["respondent", "task"], chosen="chosen", features=features, **options)
    return SimpleNamespace(profit=fit.log_likelihood)


def warm_up():
    fit_study(simulated_conjoint(), segments=2, starts=1)


def camera_arrays(table):
    """People by tasks by options by features, with prices in hundreds of dollars; and the option taken."""
    brands = pd.get_dummies(table["brand"]).drop(columns="none")
    features = brands.join(table.loc[:, "pixels":"wifi"]).assign(price=table["price"] / 100).fillna(0)
    shape = table["respondent"].nunique(), table["task"].nunique(), 5
    return features.to_numpy(float).reshape(*shape, -1), table["chosen"].to_numpy().reshape(shape).argmax(axis=2)


def by_bfgs(table, segments, seed, starts=10):
    """The same likelihood with its exact gradient, from as many random starts as `fit_logit` makes."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax, logsumexp, softmax

    features, taken = camera_arrays(table)
    features = features - np.take_along_axis(features, taken[:, :, None, None], axis=2)
    flat = np.ascontiguousarray(features.transpose(2, 1, 0, 3)).reshape(-1, features.shape[3])

    def loss(point):
        coefficients, sizes = point[:-segments].reshape(segments, -1), log_softmax(point[-segments:])
        odds = np.exp(np.minimum(coefficients @ flat.T, 500)).reshape(segments, *features.shape[2::-1])
        totals = odds.sum(axis=1, keepdims=True)
        joint = sizes[:, None] - np.log(totals).sum(axis=(1, 2))
        memberships = softmax(joint, axis=0)
        slopes = (odds * (memberships[:, None, None] / totals)).reshape(segments, -1) @ flat
        return -logsumexp(joint, axis=0).sum(), np.append(slopes, len(taken) * np.exp(sizes) - memberships.sum(axis=1))

    points = np.random.default_rng(seed).normal(0, 0.5, (starts, segments * (flat.shape[1] + 1)))
    return SimpleNamespace(profit=-min(minimize(loss, point, jac=True, method="BFGS").fun for point in points))


def by_choice_learn(python, table, segments):
    """Seconds and log-likelihood of one start. Its latent classes know no people, so each task stands alone."""
    features, taken = camera_arrays(table)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "camera.npz")
        np.savez(path, features=features.reshape(-1, *features.shape[2:]).astype(np.float32), taken=taken.ravel())
        done = subprocess.run([python, "-c", CHOICE_LEARN, path, str(segments)], stdout=subprocess.PIPE, check=True)
    return tuple(map(float, done.stdout.split()[-2:]))


def run_one_segment(suite, rows=1_000_000):
    case, build = f"Logit fit, {rows:,} rows", partial(purchases, rows)
    seconds = suite.measure(case, "Newton", build, fit_purchases, warm_up=warm_up, repeats=3).seconds
    suite.target(case, "at most 5 s", f"{seconds:.2f} s", seconds <= 5)


def run_growth(suite, people=(1_000, 16_000)):
    runs = [
        suite.measure(
            f"Two segments, {40 * count:,} rows",
            "Newton",
            partial(simulated_conjoint, people=count),
            partial(fit_study, segments=2),
            warm_up=warm_up,
        )
        for count in people
    ]
    rows, growth = people[1] / people[0], runs[1].seconds / runs[0].seconds
    measured = f"{growth:.1f} times as long for {rows:g} times the rows ({runs[1].seconds:.1f} s)"
    suite.target("Segments, time against rows", "in line with the rows", measured, growth <= 1.25 * rows)


def run_camera(suite, segments=5, seeds=5, peer_seeds=3):
    build, name = partial(pd.read_csv, CAMERA), f"Camera study, {segments} segments"

    def medians(method, fit, count):
        solves = [partial(fit, segments=segments, seed=seed) for seed in range(count)]
        runs = [
            suite.measure(f"{name}, seed {k}", method, build, solve, warm_up=warm_up) for k, solve in enumerate(solves)
        ]
        return statistics.median(run.seconds for run in runs), sum(run.profit > BEST_KNOWN - 0.005 for run in runs)

    seconds, reached = medians("Newton", fit_study, seeds)
    measured = f"{seconds:.1f} s; the best known log-likelihood from {reached} of {seeds} seeds"
    suite.target(name, f"{BEST_KNOWN:,} within 5 s", measured, seconds <= 5 and reached == seeds)
    slower, reached = medians("SciPy BFGS, 10 starts", by_bfgs, peer_seeds)
    measured = f"BFGS takes {slower / seconds:.1f} times as long, and reaches it from {reached} of {peer_seeds} seeds"
    suite.target(f"{name}, against SciPy BFGS", "faster, on the same likelihood", measured, slower > seconds)


def run_choice_learn(suite, python, segments=5):
    case = f"Camera study, {segments} segments, no people"
    fit = partial(fit_study, segments=segments, person=None, starts=1)
    ours = suite.measure(case, "Newton, 1 start", partial(pd.read_csv, CAMERA), fit, warm_up=warm_up)
    seconds, log_likelihood = by_choice_learn(python, pd.read_csv(CAMERA), segments)
    suite.runs.append(Run(case, "choice-learn, 1 start", seconds, 0.0, "done", log_likelihood))
    suite.target(
        f"{case}, against choice-learn",
        "faster, on the same likelihood",
        f"{ours.profit:,.1f} in {ours.seconds:.1f} s; choice-learn {log_likelihood:,.1f} in {seconds:.1f} s",
        ours.seconds < seconds,
    )


def run(suite):
    run_one_segment(suite)
    run_growth(suite)
    if not CAMERA.exists():
        print("Skipping the camera study: point OFFERLAB_DATA at the public data.")
        return
    run_camera(suite)
    if python := os.environ.get("OFFERLAB_CHOICE_LEARN"):
        run_choice_learn(suite, python)
    else:
        print("Skipping choice-learn: point OFFERLAB_CHOICE_LEARN at a Python that has it.")
