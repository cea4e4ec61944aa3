"""Which pairs of arms are compared, and how their statistics are correlated."""

import itertools
from typing import Literal

import numpy as np

from ..linear.form import LinearForm
from ..samples.arrays import Array, divide
from ..tables.study import Study
from ..utils.cautions import Caution

Contrasts = Literal["control", "all"]

NOT_FOR_SIMULATION = Caution(
    "A test of several arms is for a table of them, passed to its own fit.", "Simulate one pair."
)

_NEGLIGIBLE = 1e-10


def pairs_of(study: Study, contrasts: Contrasts) -> dict[str, tuple[int, int]]:
    """The places of each pair's control and treatment, by a label such as ``b vs a``."""
    labels = study.labels
    pairs = itertools.combinations(range(len(labels)), 2)
    return {f"{labels[b]} vs {labels[a]}": (a, b) for a, b in pairs if contrasts == "all" or a == 0}


def pair_name(study: Study, pair: str) -> str:
    """A pair's label, with its arms as a reader knows them."""
    control, treatment = (study.labels[place] for place in pairs_of(study, "all")[pair])
    return f"{study.arm_name(treatment)} vs {study.arm_name(control)}"


def shown_pairs(study: Study) -> list[str]:
    """The labels of all pairs, in the order in which a reader sees their arms."""
    rank, pairs = {arm: rank for rank, arm in enumerate(study.display.arms)}, pairs_of(study, "all")
    return sorted(pairs, key=lambda pair: sorted(rank.get(arm, arm) for arm in pairs[pair]))


def matched_influences(influences: Array, form: LinearForm) -> Array:
    """One trial's influences, turned as little as makes their products the form's correlation.

    Their plain products miss the hypergeometric correlation, and pasting that in their place
    would leave a joint matrix with negative eigenvalues.
    """
    varies = form.variance[0] > 0
    values = influences[varies].T / np.sqrt(form.variance[0, varies])
    eigenvalues, vectors = np.linalg.eigh(values.T @ values)
    kept = eigenvalues > _NEGLIGIBLE * eigenvalues.max()
    root, vectors = np.sqrt(eigenvalues[kept]), vectors[:, kept]
    whiten = vectors / root
    inner, axes = np.linalg.eigh(whiten.T @ form.correlation[0][np.ix_(varies, varies)] @ whiten)
    rotation = whiten @ (axes * np.sqrt(np.maximum(inner, 0))) @ axes.T @ (vectors * root).T
    turned = values @ rotation
    return divide(turned, np.sqrt((turned**2).sum(axis=0)))
