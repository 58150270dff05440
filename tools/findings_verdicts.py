"""For each paper, the measured evidence in words, and its chart. The verdicts are on the page."""

import textwrap
from collections import defaultdict

import numpy as np
from findings_charts import bars, chart, lines
from findings_experiments import (
    KAYNAK,
    PATCHES,
    RADAR_RULES,
    RADII,
    RENZA,
    SHAH,
    UNFUSED,
    WINDOWS,
    WU,
    sweep_run,
)

_RELATIVE = "Geometric mean of five scenes; lower is better"


class Results:
    """`results(experiment, run, index)` has one value for each scene."""

    def __init__(self, rows):
        self._values = defaultdict(list)
        for experiment, _, run, index, value in rows:
            self._values[experiment, run, index].append(float(value))

    def __call__(self, experiment, run, index="ergas"):
        return np.array(self._values.get((experiment, run, index)), float)

    def over_cubic(self, experiment, runs):
        ratios = {run: self(experiment, run) / self(experiment, "cubic") for run in runs}
        return {run: float(np.exp(np.log(ratio).mean())) for run, ratio in ratios.items()}

    def means(self, experiment, runs, index):
        return {run: float(self(experiment, run, index).mean()) for run in runs}

    def wins(self, experiment, run, rivals, index="ergas"):
        """On how many scenes `run` has a lower `index` than all its rivals."""
        best = np.min([self(experiment, rival, index) for rival in rivals], axis=0)
        return int((self(experiment, run, index) < best).sum())


def _bullets(*items):
    return "\n".join(
        textwrap.fill(
            item, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        )
        for item in items
    )


def _and(values):
    return " and ".join(f"{value:.2f}" for value in values)


def wu(results):
    rivals = ("aps", "nndiffuse", "rgf")
    qnr, coarse = (results.means("wu_ratio_25", WU, index) for index in ("qnr", "ergas"))
    montana, visible = (
        [results(experiment, run)[0] for run in ("mspf", "nndiffuse")]
        for experiment in ("wu_reduced", "wu_visible_bands")
    )
    change = 100 * (results("wu_reduced", "mspf READING=1") / results("wu_reduced", "mspf") - 1)
    sweep = {
        f"{name}, k = {k}": list(
            results.over_cubic("wu_figure_3", [sweep_run(reading, k, r) for r in RADII]).values()
        )
        for reading, name in enumerate(("printed", "Karacan"))
        for k in PATCHES
    }
    text = _bullets(
        f"Against its three rivals, `mspf` has the lowest ERGAS on "
        f"{results.wins('wu_reduced', 'mspf', rivals)} of 5 scenes, and the lowest SAM on "
        f"{results.wins('wu_reduced', 'mspf', rivals, 'sam')}.",
        f"On `landsat8-montana`, its ERGAS and NNDiffuse's are {_and(montana)} over all six bands, "
        f"but {_and(visible)} over the three visible ones.",
        f"At ratio 25 it has the best QNR, {qnr['mspf']:.2f}, and plain enlargement, with "
        f"{qnr['cubic']:.2f}, beats all three rivals. Against the real MS its ERGAS is "
        f"{coarse['mspf']:.2f}, plain enlargement's {coarse['cubic']:.2f}, and the rivals' "
        f"{min(map(coarse.get, rivals)):.1f} to {max(map(coarse.get, rivals)):.1f}.",
        f"Karacan's reading changes ERGAS by {change[2:].min():+.0f}% to {change[2:].max():+.0f}% "
        f"at ratio 4, and by {change[:2].min():+.0f}% to {change[:2].max():+.0f}% at ratio 2.",
    )
    relative = results.over_cubic("wu_reduced", WU)
    return text, chart(
        "MSPF and its rivals",
        bars("ERGAS over cubic enlargement's", _RELATIVE, relative, "mspf"),
        lines("The paper's figure 3", "The same measure, by the radius r", RADII, sweep, "Karacan"),
        bars("QNR at ratio 25", "Higher is said to be better", qnr, "mspf"),
        bars("ERGAS at ratio 25", "Against the real MS; lower is better", coarse, "mspf"),
    )


def _by_reduction(results, paper, runs):
    return (
        bars(
            f"ERGAS over cubic's, {name} reduction",
            _RELATIVE,
            results.over_cubic(f"{paper}_{name.lower()}", runs),
            runs[0],
        )
        for name in ("Gaussian", "box")
    )


def kaynak(results):
    experiments, rivals = ("kaynak_gaussian", "kaynak_box"), ("atwt", "awlp", "bflp")
    gaussian, box = (results.wins(experiment, "mdbf", rivals) for experiment in experiments)
    from_atwt, from_bfa = (
        max(np.abs(results(x, "mdbf") / results(x, rival) - 1).max() for x in experiments)
        for rival in ("atwt", "bfa")
    )
    text = _bullets(
        f"Against ATWT, AWLP and BFLP, `mdbf` has the lowest ERGAS on {gaussian} of 5 scenes with "
        f"the Gaussian reduction, and on {box} with the box.",
        f"Its ERGAS is never more than {from_atwt:.0%} from ATWT's, nor more than {from_bfa:.0%} "
        "from that of `bfa`, which is the same method without directions.",
    )
    return text, chart("MDBF and its rivals", *_by_reduction(results, "kaynak", KAYNAK))


def renza(results):
    experiments, rivals = ("renza_box", "renza_gaussian"), ("pca", "gramschmidt INTENSITY=1")
    box, gaussian = (results.wins(experiment, "bilateral", rivals) for experiment in experiments)
    level = [(results(x, "bilateral") < 1.01 * results(x, "dtcwt")).sum() for x in experiments]
    text = _bullets(
        f"`bilateral` has a lower ERGAS than both PCA and Gram-Schmidt on {box} of 5 scenes with "
        f"the box reduction, and on {gaussian} with the Gaussian.",
        f"It is ahead of the DT-CWT, or within 1% of it, on {level[0]} scenes with the box and on "
        f"{level[1]} with the Gaussian.",
    )
    return text, chart(
        "The bilateral filter and its rivals", *_by_reduction(results, "renza", RENZA)
    )


def gungor(results):
    def sweep(index):
        """(windows, scenes), the optical scenes first."""
        methods = ("sigmamu", "sarfusion")
        runs = [[f"{method} WINDOW={size}" for method in methods] for size in WINDOWS]
        return np.array([np.hstack([results("gungor_windows", x, index) for x in y]) for y in runs])

    def radar(run, index):
        return _and(results("gungor_radar", run, index))

    sharp, ms, sigma_mu = sweep("spatialcc"), sweep("cc"), RADAR_RULES[0]
    agreeing = ((np.diff(sharp, axis=0) > 0) & (np.diff(ms, axis=0) < 0)).all(axis=0).sum()
    others = [results("gungor_radar", run, "cc") for run in RADAR_RULES[1:]]
    text = _bullets(
        f"Both trends hold at every step of the window on {agreeing} of 7 scenes.",
        f"On the two radar scenes, sigma-mu's correlation with the MS is {radar(sigma_mu, 'cc')}. "
        f"The best of its rivals has {_and(np.max(others, axis=0))}.",
        f"Its correlation with the radar is {radar(sigma_mu, 'spatialcc')}, but the unfused MS "
        f"already has {radar(UNFUSED, 'spatialcc')}. `sarblend` has "
        f"{radar('sarblend', 'spatialcc')}.",
        f"Its fine detail correlates with the optical image's by "
        f"{radar(sigma_mu, 'optical_detail')}, and that of `sarblend` by "
        f"{radar('sarblend', 'optical_detail')}.",
    )
    baseline = results("gungor_windows", "cubic", "spatialcc").mean()
    trends = {
        "with PAN": sharp[:, :5].mean(axis=1),
        "with the MS": ms[:, :5].mean(axis=1),
        "cubic, with PAN": [baseline] * len(WINDOWS),
    }
    detail = results.means("gungor_radar", (*RADAR_RULES, "sarblend", UNFUSED), "optical_detail")
    detail = {run.split("METHOD=")[-1].split()[0]: value for run, value in detail.items()}
    return text, chart(
        "Sigma-mu's window, and the optical detail that radar fusion keeps",
        lines(
            "Sigma-mu's correlation, by window", "Mean of five scenes", WINDOWS, trends, "with P"
        ),
        bars("Optical detail kept with radar", "Correlation; mean of two scenes", detail, "sigma"),
    )


def shah(results):
    def error(run):
        return results("shah_true_colour", run, "nrmse")

    papers = [run for run in SHAH if run != "cubic" and "FACTOR" not in run and "MATCH" not in run]
    places = np.argsort(np.argsort([error(run) for run in papers], axis=0), axis=0) + 1
    place = {run: f"{row.min()} to {row.max()}" for run, row in zip(papers, places)}
    divisor = np.median(error("modifiedbrovey") / error("modifiedbrovey FACTOR=3"))
    worst = (places[papers.index("modifiedbrovey")] == len(papers)).sum()
    fusing = [run for run in SHAH if run != "cubic"]
    text = _bullets(
        f"Among the nine methods, by NRMSE, PCA takes places {place['pca']}, the multiplicative "
        f"method {place['multiplicative']}, HPF {place['hpf']} and LMM {place['lmm']}.",
        f"Modified Brovey is last on {worst} of 5 scenes. With a factor of 3 its NRMSE is "
        f"{divisor:.1f} times smaller, in the median.",
        f"Cubic enlargement has a lower NRMSE than every method on "
        f"{results.wins('shah_true_colour', 'cubic', fusing, 'nrmse')} of 5 scenes.",
    )
    errors = {run: float(np.median(error(run))) for run in SHAH}
    correlations = results.means("shah_true_colour", SHAH, "cc")
    return text, chart(
        "Shah's methods against the enlarged MS",
        bars("NRMSE against the enlarged MS", "Median of five scenes", errors, "modified"),
        bars("Correlation with the enlarged MS", "Mean of five scenes", correlations, "modified"),
    )


PAPERS = (wu, kaynak, renza, gungor, shah)
