"""Fit the scorecards, calibrate them on sites left out, and compare them with one-figure rules."""

import numpy as np
import pandas as pd
import xgboost
from sklearn.linear_model import LogisticRegression

from heliowatch.diagnosis.decide.classifier import Scorecard, Table, Trained

FAULTS_PER_YEAR = {"step": 0.5, "decline": 1.0, "shade": 0.25, "dip": 0.35, "sensor": 0.4}
"""Assumed for each inverter. The probabilities hold where faults are about this common."""
_ABOUT = ["kind", "device", "day", "real", "event", "age", "site", "run", "seed"]
_RAISING = """
    size days in_errors in_noises in_best_errors in_wander under_lowest fall unrevised_fall
    least_drop latest_drop predictors least_predictor middle_predictor clear_sky envelope
    yield_fall diffuse_fall absolute_fall by_sensor_fall current_fall voltage_fall learned
    days_before depth depth_in_errors share share_in_errors hours_lost samples flat shoulders
    height elevation at_this_level sky_in_noises sky_rise sky_level skies from_model clearness
    dips has_thermometer noon noon_change peers
"""
_LOWERING = """
    scatter sensor_rise uneven uneven_change spread spread_change roughness unseen held misfit
    others as_low_before crept at_the_edge ripple surplus outside out_of_step step envelope_fall
"""
_DIRECTIONS = dict.fromkeys(_RAISING.split(), 1) | dict.fromkeys(_LOWERING.split(), -1)
"""Physics says which way these point, and no site may teach the opposite."""
_BY_KIND = {"step": {"sudden": 1, "edge": 1}, "decline": {"sudden": -1}, "shade": {"edge": 1}}
_STUMPS = {"max_depth": 1, "eta": 0.15, "max_bin": 48, "min_child_weight": 3, "nthread": 1}
_SAMPLING = {"subsample": 0.7, "colsample_bytree": 0.4, "objective": "binary:logistic"}
_ROUNDS = 400


class Examples:
    """The candidates of one kind. Those of a device that follow one another are one event."""

    def __init__(self, table: pd.DataFrame, kind: str) -> None:
        self.kind, self.years = kind, table[table.kind == "years"].groupby("site")["size"].sum()
        rows = table[table.kind == kind].dropna(axis=1, how="all")
        self.rows = rows = rows.sort_values(["run", "device", "day"]).reset_index(drop=True)
        self.values = rows.drop(columns=_ABOUT).astype(float).replace([np.inf, -np.inf], np.nan)
        self.real = rows.real.to_numpy(bool)
        place = rows[["run", "device", "real"]]
        apart = (place != place.shift()).any(axis=1) | (pd.to_datetime(rows.day).diff().dt.days > 7)
        self.event = np.where(
            self.real, -1 - pd.factorize(rows.run + rows.event)[0], apart.cumsum()
        )

    def fit(self, chosen: np.ndarray) -> Scorecard:
        weight = pd.Series(self.event).groupby(self.event).transform("size").to_numpy() ** -0.5
        table = xgboost.DMatrix(
            self.values[chosen], self.real[chosen], weight=weight[chosen] / weight.mean()
        )
        directions = _DIRECTIONS | _BY_KIND.get(self.kind, {})
        constraints = {"monotone_constraints": {n: directions.get(n, 0) for n in self.values}}
        trees = xgboost.train(_STUMPS | _SAMPLING | constraints, table, _ROUNDS)
        return Scorecard(base=0, tables=_tables(trees.trees_to_dataframe()))

    def scores(self, card: Scorecard) -> np.ndarray:
        return card.base + sum(self.values[name].map(one.at) for name, one in card.tables.items())

    def events(self, scores: np.ndarray) -> pd.DataFrame:
        """On measured data: each event's site, whether it is real, and its highest score."""
        rows = pd.DataFrame({"site": self.rows.site, "real": self.real, "score": scores})
        return rows.groupby(self.event).max().query("site != 'simulated'")

    def left_out(self) -> tuple[dict[str, Scorecard], np.ndarray]:
        """By site, a scorecard that has not seen it; and each row's score by that one."""
        sites = self.rows.site.to_numpy()
        cards = {site: self.fit(sites != site) for site in self.years.index}
        return cards, sum((sites == site) * self.scores(card) for site, card in cards.items())

    def calibrated(self, card: Scorecard, events: pd.DataFrame) -> Scorecard:
        """Platt's scaling, with the written faults weighted down to `FAULTS_PER_YEAR`."""
        rate = (
            FAULTS_PER_YEAR[self.kind] * self.years[events.site.unique()].sum() / events.real.sum()
        )
        line = LogisticRegression(C=100)
        line.fit(events[["score"]], events.real, np.where(events.real, rate, 1))
        slope = line.coef_.item()
        tables = {
            name: Table(
                bounds=table.bounds,
                odds=[round(slope * odds, 3) for odds in table.odds],
                unmeasured=round(slope * table.unmeasured, 3),
            )
            for name, table in card.tables.items()
        }
        return Scorecard(base=round(line.intercept_.item(), 3), tables=tables)

    def found(self, scores: np.ndarray, false_per_year: float) -> float:
        """The share of the real events over the score that so many false ones exceed."""
        events = self.events(scores)
        allowed = int(false_per_year * self.years.drop("simulated").sum())
        bar = events.score[~events.real].nlargest(allowed + 1).iloc[-1]
        return float((events.score[events.real] > bar).mean())


def train(table: pd.DataFrame, false_per_year: float) -> tuple[dict[str, Trained], pd.DataFrame]:
    """Returns the classifier under "", and under each site one that has not seen it.

    Also a comparison with the best rule on a single feature, which is chosen with hindsight.
    """
    sites = sorted(table.site.unique())
    trained = {
        left: Trained(data=[site for site in sites if site != left], scorecards={})
        for left in ["", *sites]
    }
    comparison = {}
    for kind in FAULTS_PER_YEAR:
        examples = Examples(table, kind)
        cards, scores = examples.left_out()
        events = examples.events(scores)
        cards[""] = examples.fit(np.ones(len(scores), bool))
        for left, card in cards.items():
            trained[left].scorecards[kind] = examples.calibrated(card, events[events.site != left])
        rules = {
            name: max(examples.found(sign * values, false_per_year) for sign in (1, -1))
            for name, values in examples.values.fillna(examples.values.median()).items()
        }
        comparison[kind] = {
            "real": events.real.sum(),
            "false": (~events.real).sum(),
            "found by the model": examples.found(scores, false_per_year),
            "by the best rule": max(rules.values()),
            "which is on": max(rules, key=lambda name: rules[name]),
        }
    return trained, pd.DataFrame(comparison).T


def _tables(nodes: pd.DataFrame) -> dict[str, Table]:
    leaves, tables = nodes.set_index("ID").Gain, {}
    for name, own in nodes[nodes.Feature != "Leaf"].groupby("Feature"):
        splits = own.Split.to_numpy()
        bounds, (under, over) = (
            np.unique(splits),
            (leaves[own[side]].to_numpy() for side in ("Yes", "No")),
        )
        odds = np.where(np.append(-np.inf, bounds)[:, None] < splits, under, over).sum(axis=1)
        # XGBoost's bounds are float32, so a value that equals one may lie a little under it.
        tables[name] = Table(
            bounds=[float(f"{bound - 1e-3 * abs(bound):.4g}") for bound in bounds],
            odds=odds.tolist(),
            unmeasured=leaves[own.Missing].sum(),
        )
    return tables
