"""From one `[procedures.NAME]` table of a study to a checked `Procedure`."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from procedures.errors import SettingError, nearest_or_choices
from procedures.limits import EmergencyCut, Limits
from procedures.machinery.built_in import ESTIMATORS, RULES
from procedures.machinery.fixed_controls import is_one_value, read_controls, regulation_of
from procedures.machinery.settings import accepts_list, as_text, check_settings, item_annotation
from procedures.machinery.signatures import Signature, signature_of
from procedures.observations import Available
from procedures.procedure import Procedure, Step

External = Callable[[str], Callable[..., Any] | None]
_LIMIT_KEYS = tuple(each.name for each in fields(Limits))
_OWN_KEYS = ("estimator", "rule", "controls", "emergency_cut", *_LIMIT_KEYS)
_FORECASTERS = 'Use catch_at_age, or shortcut with quantities = ["numbers_at_age"]'
_LONGEST_VALUE = 200  # characters of one setting in a description; the results keep the whole study


def build_procedure(table: Mapping[str, Any], *, available: Available, external: External) -> Procedure:
    """Check every key, type, range and data need. `external` finds functions that are not built in."""
    estimator, update = _estimator(table.get("estimator"), available, external)
    rules = _rules(table, available, external)
    stated = {} if rules and rules[0].settings.keys() & {"controls"} else table.get("controls", {})
    controls = read_controls(stated, available)
    rules = _with_families(rules, controls.set_by_rule)
    if estimator is None and not rules and not stated:
        raise SettingError("rule", "this key is missing", "Name a rule, which `mse list` shows, or give `controls`")
    _check_chain(estimator, rules)
    given = {name: table[name] for name in _LIMIT_KEYS if name in table}
    limits = Limits(**check_settings(given, signature_of(Limits, skip=0), available))
    cut = _emergency_cut(table.get("emergency_cut"), rules, available)
    by_rule: set[Any] = {family for rule in rules for family in rule.sets}
    uses_ofl = estimator is not None and not any("estimate" in rule.inputs for rule in rules)
    regulation = regulation_of(controls, by_rule | ({"tac"} if uses_ofl else set()), limits, available)

    phrases = [_phrase(rule.name, rule.settings) for rule in rules]
    if estimator:
        own = table["estimator"] if isinstance(table["estimator"], Mapping) else {}
        shown = {key: x for key, x in estimator.settings.items() if key in own or key not in available.copied}
        if "forecast" not in _gives(estimator) and estimator.name == "shortcut":
            shown = {"quantities": shown["quantities"]}
        phrases = [
            _phrase(estimator.name, {**shown, "update": update}),
            *(phrases or ["the OFL"]),
        ]
    text = [", then ".join(phrases)] if phrases else []
    text += [_phrase("controls", stated)] if isinstance(stated, Mapping) and stated else []
    text += [f"{name.replace('_', ' ')} {as_text(x)}" for name, x in vars(limits).items() if x is not None]
    text += [_phrase("emergency cut", vars(cut))] if cut else []
    forecasts = estimator is not None and "forecast" in _gives(estimator)
    return Procedure("; ".join(text), available, estimator, update == "once", rules, limits, cut, regulation, forecasts)


def takes_list(table: Mapping[str, Any], path: tuple[str | int, ...], external: External) -> bool:
    """True where the list at `path` is one value. Any other list is a grid of alternatives."""
    head, *rest = path
    holder, section = table.get("rule"), "rule"
    if head in ("rule", "estimator"):
        holder, section = table[str(head)], str(head)
        if not rest:
            return head == "rule" and any(isinstance(item, Mapping) for item in table["rule"])
        if isinstance(rest[0], int):
            holder = table[section][rest.pop(0)]
    elif head == "controls" and isinstance(table[head], Mapping):
        return is_one_value(table[head], rest)
    elif head in _OWN_KEYS:
        return False
    else:
        rest = list(path)
    names = holder.get("name") if isinstance(holder, Mapping) else holder
    for name in names if isinstance(names, list) else [names]:
        function = isinstance(name, str) and (_built_in(section).get(name) or external(name))
        if function and rest and (key := signature_of(function).keys.get(str(rest[0]))):
            annotation = key.annotation
            for part in rest[1:]:
                annotation = item_annotation(annotation, part)
            return accepts_list(annotation)
    return False


def _built_in(section: str) -> Mapping[str, Callable[..., Any]]:
    return ESTIMATORS if section == "estimator" else RULES


def _name_and_settings(entry: Any, key: str) -> tuple[str, dict[str, Any]]:
    settings = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    name = settings.pop("name", None)
    if not isinstance(name, str):
        raise SettingError(key, "this needs a name", 'Give "NAME" or { name = "NAME", ... }; see `mse list`')
    return name, settings


def _find(name: str, key: str, external: External) -> tuple[Callable[..., Any], Signature]:
    section, other = ("estimator", "rule") if key == "estimator" else ("rule", "estimator")
    function = _built_in(section).get(name) or external(name)
    if function is None and name in _built_in(other):
        raise SettingError(key, f"'{name}' is not a built-in {section}", f'Write {other} = "{name}"')
    if function is None:
        raise SettingError(key, f"there is no {section} '{name}'", nearest_or_choices(name, _built_in(section)))
    signature = signature_of(function)
    try:
        inspect.signature(function).bind(None, **dict.fromkeys([*signature.inputs, *signature.keys]))
    except TypeError:
        cure = "Define it as function(seen, *, parameter=default, ...)"
        raise SettingError(key, f"{name} must take the observations, then named parameters", cure) from None
    return function, signature


def _estimator(entry: Any, available: Available, external: External) -> tuple[Step | None, str]:
    if entry is None or entry == "none":
        return None, "always"
    name, given = _name_and_settings(entry, "estimator")
    update = given.pop("update", "always")
    if update not in ("always", "once"):
        raise SettingError("estimator.update", f"{as_text(update)} cannot be used", 'Give "always" or "once"')
    function, signature = _find(name, "estimator", external)
    if signature.inputs:
        cause = f"{name} takes `{signature.inputs[0]}`, and nothing comes before the estimator"
        raise SettingError("estimator", cause, "Use it as a rule")
    copied = {key: value for key, value in available.copied.items() if key in signature.keys}
    settings = check_settings(copied | given, signature, available, "estimator.", ["update"])
    step = Step("estimator", name, function, settings)
    if update == "once" and "forecast" in _gives(step):
        cure = "Remove it, and space the assessments with management.interval or management.decision_years"
        raise SettingError("estimator.update", "an assessment with a forecast is made at every decision", cure)
    return step, update


def _gives(estimator: Step) -> Sequence[str]:
    """Empty where the estimator does not say."""
    gives = signature_of(estimator.function).description.gives
    return gives(estimator.settings) if gives else ()


def _rules(table: Mapping[str, Any], available: Available, external: External) -> tuple[Step, ...]:
    entry = table.get("rule", [])
    flat = {name: value for name, value in table.items() if name not in _OWN_KEYS}
    if isinstance(entry, str):
        function, signature = _find(entry, "rule", external)
        for name in signature.keys:
            if name == "controls" and name in table:  # the rule had this parameter before procedures had the key
                flat[name] = table[name]
            elif name in _OWN_KEYS and name in table:
                cure = f'For the parameter, write rule = {{ name = "{entry}", {name} = ... }}'
                raise SettingError(name, f"this is a key of every procedure and a parameter of {entry}", cure)
        settings = check_settings(flat, signature, available, other_keys=_OWN_KEYS)
        return (Step("rule", entry, function, settings, signature.inputs),)
    for name in flat:
        cure = nearest_or_choices(name, _OWN_KEYS)
        if not cure.endswith("?"):
            cure = "A parameter goes inside the table of its rule or estimator" if entry else cure
        raise SettingError(name, "this key is not known here", cure)
    is_chain = isinstance(entry, list | tuple)
    steps = []
    for position, item in enumerate(entry if is_chain else [entry]):
        key = f"rule[{position + 1}]" if is_chain else "rule"
        name, given = _name_and_settings(item, key)
        function, signature = _find(name, key, external)
        settings = check_settings(given, signature, available, f"{key}.")
        steps.append(Step(key, name, function, settings, signature.inputs))
    return tuple(steps)


def _with_families(rules: Sequence[Step], declared: Sequence[str] | None) -> tuple[Step, ...]:
    """A built-in rule says what it sets, and the study says it of a user's."""
    if declared is not None and (not declared or all(rule.name in RULES for rule in rules)):
        cause = "this says what a rule of your own sets, and there is none" if declared else "this is empty"
        raise SettingError("controls.set_by_rule", cause, "Remove it")

    def families(rule: Step) -> Sequence[str]:
        sets = signature_of(rule.function).description.sets
        return sets(rule.settings) if sets else ["tac"] if rule.name in RULES else declared or ["tac"]

    return tuple(replace(rule, sets=frozenset(families(rule))) for rule in rules)


def _check_chain(estimator: Step | None, rules: Sequence[Step]) -> None:
    """Each step must get what it needs, and no step's result may be dropped in silence."""
    gives = _gives(estimator) if estimator else ()
    has_ofl = estimator is not None and (not gives or "ofl" in gives)
    for position, rule in enumerate(rules):
        earlier = [each for each in rules[:position] if "tac" in each.sets]
        if estimator is None and "estimate" in rule.inputs:
            cure = f"Add an estimator: {', '.join(ESTIMATORS)}"
            raise SettingError(rule.key, f"{rule.name} needs an estimate of the stock", cure)
        if not has_ofl and not earlier and "tac" in rule.inputs:
            cure = "Put an estimator or another rule before it"
            raise SettingError(rule.key, f"{rule.name} adjusts a TAC, and nothing before it gives one", cure)
        if earlier and rule.sets == {"tac"} and "tac" not in rule.inputs:
            cause = f"{rule.name} would discard the advice of {earlier[-1].name}"
            raise SettingError(rule.key, cause, "Put it first, or make it a procedure of its own")
    if estimator is None:
        return
    first = next((rule for rule in rules if "tac" in rule.sets), None)
    if not any("estimate" in rule.inputs for rule in rules):
        if first and not first.inputs:
            raise SettingError("estimator", "no rule uses the estimate", "Remove the estimator, or change the rule")
        if not has_ofl:
            raise SettingError("rule", f"{estimator.name} gives no OFL", "Add a rule on its estimate, such as LBSPR")
    for rule in rules:
        uses = signature_of(rule.function).description.uses
        for quantity in uses(rule.settings) if uses else ():
            if gives and quantity not in gives:
                cause = f"{rule.name} needs {quantity}, which {estimator.name} does not give as it is set"
                cure = _FORECASTERS if quantity == "forecast" else "Change the estimator or the rule"
                raise SettingError(rule.key, cause, cure)


def _emergency_cut(entry: Any, rules: Sequence[Step], available: Available) -> EmergencyCut | None:
    if entry is None or entry is False or entry == "none":
        return None
    if entry is not True and not isinstance(entry, Mapping):
        cure = 'Give true, "none", or a table such as { start = 0.75, size = 0.3 }'
        raise SettingError("emergency_cut", f"{as_text(entry)} cannot be used here", cure)
    given = {} if entry is True else dict(entry)
    if "targets" not in given and "signal" not in given:
        rule = next((rule.settings for rule in rules if "targets" in rule.settings), {})
        given = {name: rule[name] for name in ("targets", "mean_years") if name in rule} | given
    return EmergencyCut(**check_settings(given, signature_of(EmergencyCut, skip=0), available, "emergency_cut."))


def _phrase(name: str, settings: Mapping[str, Any]) -> str:
    texts = {key: as_text(value) for key, value in settings.items() if value is not None}
    listed = ", ".join(
        f"{key} = {textwrap.shorten(text, _LONGEST_VALUE, placeholder=' ...')}" for key, text in texts.items()
    )
    return f"{name} ({listed})" if listed else name
