"""Slow, literal versions of the formulas, sharing no code with the package."""

import numpy as np
from scipy import optimize


def risk_sets(frame, strata=None, entry=None):
    """Yield each event time with who is at risk, who has the event, and S just before."""
    time, event = frame["time"].to_numpy(), frame["event"].to_numpy() == 1
    stratum = frame[strata].to_numpy() if strata else np.zeros(len(frame))
    start = frame[entry].to_numpy() if entry else np.full(len(frame), -1)
    for level in np.unique(stratum):
        survival, inside = 1.0, stratum == level
        for t in np.unique(time[inside & event]):
            at_risk, dying = inside & (time >= t) & (start < t), inside & event & (time == t)
            yield t, at_risk, dying, survival
            survival *= 1 - dying.sum() / at_risk.sum()


def logrank_z(frame, rho=0, gamma=0, **options):
    arm, score, variance = frame["arm"].to_numpy(), 0.0, 0.0
    for _, at_risk, dying, survival in risk_sets(frame, **options):
        n, d, share = at_risk.sum(), dying.sum(), arm[at_risk].mean()
        weight = survival**rho * (1 - survival) ** gamma
        score += weight * (arm[dying].sum() - d * share)
        variance += weight**2 * d * share * (1 - share) * (n - d) / max(n - 1, 1)
    return score / np.sqrt(variance)


def weighted_cox(frame, covariates, estimand, ties, **options):
    """Coefficients and standard errors with FH(0,1), from the estimating equation."""
    sets = list(risk_sets(frame, **options))
    peak = max(1 - survival for *_, survival in sets)
    columns = frame[["arm", *covariates]].to_numpy(float)

    def parts(beta):
        score, a, b = 0, 0, 0
        for _, at_risk, dying, survival in sets:
            x, weight = columns.copy(), 1 - survival
            if estimand == "peak":
                x[:, 0], weight = x[:, 0] * weight / peak, 1
            score = score + weight * x[dying].sum(axis=0)
            for gone in range(dying.sum()):
                risk = np.exp(x @ beta) * (at_risk - dying * (ties == "efron") * gone / dying.sum())
                mean = risk @ x / risk.sum()
                variance = (x - mean).T * risk @ (x - mean) / risk.sum()
                score, a, b = score - weight * mean, a + weight * variance, b + weight**2 * variance
        return score, a, b

    start = np.zeros(columns.shape[1])
    beta = optimize.root(lambda b: parts(b)[0], start, jac=lambda b: -parts(b)[1], tol=1e-12).x
    _, a, b = parts(beta)
    return beta, np.sqrt(np.diag(np.linalg.inv(a) @ b @ np.linalg.inv(a)))


def adjusted_score_terms(frame, covariates, **options):
    """The adjusted score process, and each event's multiplier coefficient at each time."""
    sets = list(risk_sets(frame, **options))
    x = frame[["arm", *covariates]].to_numpy(float)

    def parts(gamma):
        times, terms, informations = [], [], []
        for t, at_risk, dying, _ in sets:
            risk = np.exp(x[:, 1:] @ gamma) * at_risk
            centred = x - risk @ x / risk.sum()
            for patient in np.flatnonzero(dying):
                times.append(t)
                terms.append(centred[patient])
                informations.append(centred.T * risk @ centred / risk.sum())
        return np.array(times), np.array(terms), np.array(informations)

    start = np.zeros(len(covariates))
    gamma = optimize.root(lambda g: parts(g)[1].sum(axis=0)[1:], start, tol=1e-13).x
    times, terms, informations = parts(gamma)
    so_far = times <= np.unique(times)[:, None]
    correction = so_far @ informations[:, 0, 1:] @ np.linalg.inv(informations.sum(axis=0)[1:, 1:])
    return so_far @ terms[:, 0], so_far * terms[:, 0] - correction @ terms[:, 1:].T


def nine_statistics(paths):
    """The infimum and supremum statistics of paths that run along the first axis."""
    early = np.concatenate([np.zeros_like(paths[:1]), paths])
    late = early[-1] - early
    both = np.concatenate([early, late])
    values = {}
    for prefix, process in (("", early), ("le-", late), ("Combo-", both)):
        values[f"{prefix}Inf"], values[f"{prefix}Sup"] = process.min(axis=0), process.max(axis=0)
        values[f"{prefix}|Sup|"] = np.abs(process).max(axis=0)
    return values
