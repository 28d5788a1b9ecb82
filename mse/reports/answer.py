"""The answer in plain words, which opens the report and closes the terminal's summary."""

import math

from mse.files.display import counted, listed
from mse.reports.charts import trade_off_axes
from mse.statistics.design import POOLED, WORST
from mse.statistics.objectives import FAIL, PASS, TOO_CLOSE, joint_need, outcome_of
from mse.statistics.summary import Summary


def answer(summary: Summary) -> list[str]:
    """Short paragraphs, the most important first. Only procedures that could be adopted are put forward."""
    design = summary.design
    perfect = [name for name in design.procedures if design.perfect_information[design.position(name)]]
    candidates = [name for name in by_merit(summary) if name not in perfect]
    if not candidates:
        paragraphs = ["This study has no procedure that could be adopted."]
    elif summary.judgements:
        paragraphs = _against_objectives(summary, candidates)
    else:
        paragraphs = _without_objectives(summary, candidates)
    if perfect:
        verb, noun = ("uses", "It is a benchmark") if len(perfect) == 1 else ("use", "They are benchmarks")
        paragraphs.append(
            f"{listed(perfect)} {verb} perfect information about the stock, which no manager has. "
            f"{noun} and cannot be adopted."
        )
    return paragraphs


def by_merit(summary: Summary) -> list[str]:
    """Procedures by verdict and then by catch, with perfect-information policies last."""
    design = summary.design

    def rank(name: str) -> tuple[bool, int, float]:
        outcome = (PASS, TOO_CLOSE, FAIL).index(summary.outcome(name))
        return (
            design.perfect_information[design.position(name)],
            outcome,
            -summary.estimate(summary.design.yield_statistic, name).value,
        )

    return sorted(design.procedures, key=rank)


def _against_objectives(summary: Summary, candidates: list[str]) -> list[str]:
    passing = [name for name in candidates if summary.outcome(name) == PASS]
    close = [name for name in candidates if summary.outcome(name) == TOO_CLOSE]
    word = summary.design.yield_word
    every = "the objective" if len(summary.judgements) == 1 else "every objective"
    if len(passing) == 1:
        alone = "" if len(candidates) == 1 else f"is the only one of {len(candidates)} procedures that "
        paragraphs = [
            f"{passing[0]} {alone}{'clearly ' if close else ''}meets {every}.",
            f"Its average {word} {'are' if summary.design.has_discards else 'is'} {_catch(summary, passing[0])}.",
        ]
    elif passing:
        whole = "Both" if len(passing) == 2 else f"All {len(passing)}"
        count = whole if passing == candidates else f"{len(passing)} of {len(candidates)}"
        paragraphs = [
            f"{count} procedures meet {every}: {listed(passing)}.",
            f"Of these, {passing[0]} gives the highest average {word}, {_catch(summary, passing[0])}. "
            + _compared(summary, summary.design.yield_statistic, passing[0], passing[1]),
        ]
    elif close:
        paragraphs = [f"No procedure clearly meets {every}."]
    else:
        paragraphs = [f"No procedure meets {every}.", _nearest(summary, candidates)]
    if passing and (caution := _models_missed(summary, passing[0])):
        paragraphs.append(caution)
    if close:
        paragraphs.append(_undecided(summary, close))
    return paragraphs


def _without_objectives(summary: Summary, candidates: list[str]) -> list[str]:
    """The highest catch is never given without what it costs."""
    richest, catch = candidates[0], _catch(summary, candidates[0])
    word, shown = summary.design.yield_word, trade_off_axes(summary)[1]
    risks = [shown, "Prob2" if shown == "final_depletion" else "final_depletion"]
    paragraphs: list[str] = []
    rivals: list[str] = []
    for risk in [
        summary.statistics[name]
        for name in risks
        if name in summary.statistics and name != summary.design.yield_statistic
    ]:
        values = {name: summary.estimate(risk.name, name).value for name in candidates}
        safest = (max if risk.better == "higher" else min)(values, key=values.__getitem__)
        text = f"{risk.label}: {risk.show_with_units(values[richest])} under {richest}"
        if safest != richest:
            cost = summary.statistics[summary.design.yield_statistic].show_with_units(
                summary.difference(summary.design.yield_statistic, richest, safest).value
            )
            text += f", against {risk.show_with_units(values[safest])} under {safest}, which does best on this"
            text += "" if safest in rivals else f" and gives up {cost} of {word} a year"
            rivals.append(safest)
        if WORST in summary.design.scopes:
            worst, models = summary.worst(risk.name)
            position = summary.design.position(richest)
            text += f". In {models[position]}, the worst operating model for {richest}, it is"
            text += f" {risk.show_with_units(worst[position, 0])}"
        paragraphs.append(f"{text}.")
    if rivals:
        opening = f"The choice is a trade-off: {richest} gives the most {word}, {catch}, at a cost."
    elif len(candidates) > 1:
        opening = f"{richest} gives the highest average {word}, {catch}."
    else:
        opening = (
            f"{richest} gives {'average landings' if summary.design.has_discards else 'an average catch'} of {catch}."
        )
    return [opening, *paragraphs, "The study states no objectives, so no procedure passes or fails."]


def _nearest(summary: Summary, candidates: list[str]) -> str:
    def misses(name: str) -> list[tuple[float, str]]:
        found = []
        for one in summary.judgements:
            if one.verdicts[name].outcome == FAIL:
                value = one.verdicts[name].estimate.value
                gap = abs(value - one.threshold) / (max(abs(value), abs(one.threshold)) or 1)
                why = f"{one.statistic.show_with_units(value)}, where {one.bound} is required"
                found.append((min(1, gap), f"{one.label} ({'its baseline is 0' if one.is_unfounded else why})"))
        return found

    nearest = min(candidates, key=lambda name: (len(misses(name)), sum(gap for gap, _ in misses(name))))
    opening = f"{nearest} comes nearest. It" if len(candidates) > 1 else nearest
    return f"{opening} fails on {listed([text for _, text in misses(nearest)])}."


def _models_missed(summary: Summary, procedure: str) -> str:
    """A pass on the pooled value can hide a failure in one operating model."""
    models = [
        model
        for model in summary.design.models
        if any(
            outcome_of(summary.estimate(one.statistic.name, procedure, model), one.threshold, one.at_least) == FAIL
            for one in summary.judgements
            if one.over in (POOLED, WORST)
        )
    ]
    if not models:
        return ""
    missed = f"{procedure} misses an objective in {listed(models)}"
    return f"When the operating models are taken one at a time, {missed}."


def _undecided(summary: Summary, close: list[str]) -> str:
    needs = [_replicates_to_settle(summary, name) for name in close]
    text = f"{listed(close)} {'is' if len(close) == 1 else 'are'} too close to call"
    text += f" with {counted(summary.design.replicates, 'replicate')}"
    if known := [need for need in needs if need < math.inf]:
        return f"{text}. About {max(known):,} would settle {'it' if known == needs else 'some of this'}."
    return f"{text}."


def _replicates_to_settle(summary: Summary, procedure: str) -> float:
    verdicts = [(one, one.verdicts[procedure]) for one in summary.judgements]
    close = [(one, verdict) for one, verdict in verdicts if verdict.outcome == TOO_CLOSE]
    return joint_need((each.replicates_needed or math.inf, one.margin(each.estimate.value)) for one, each in close)


def _compared(summary: Summary, name: str, procedure: str, baseline: str) -> str:
    gain = summary.difference(name, procedure, baseline)
    if not gain.lower > 0:
        return f"Its lead over {baseline} is within Monte Carlo error."
    return f"That is {summary.statistics[name].show_with_units(gain.value)} more than {baseline}."


def _catch(summary: Summary, procedure: str) -> str:
    name = summary.design.yield_statistic
    return f"{summary.statistics[name].show_with_units(summary.estimate(name, procedure).value)} a year"
