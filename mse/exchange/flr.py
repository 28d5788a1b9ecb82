"""FLR's objects: an FLStock or an FLom, with any FLIndices."""

from dataclasses import dataclass

import numpy as np

from mse.exchange.annual.history import MOST_CELLS
from mse.exchange.annual.stock import Gear, StatedCurve, Stock, Survey, span
from mse.exchange.description import Source
from mse.exchange.r_files.objects import Place, RObject

_SEXES = {"f": 0, "female": 0, "females": 0, "m": 1, "male": 1, "males": 1}
_FORMULAS = {
    "((a*ssb)/(b+ssb))": "beverton_holt",
    "((a*ssb)*exp(((-b)*ssb)))": "ricker",
    "ifelse((ssb<=b),(a*ssb),(a*b))": "hockey_stick",
}
_CONSTANT_FORMULAS = ("((a+(ssb/ssb))-1)", "a")


def is_stock(place: Place) -> bool:
    """By its slots too, since other packages extend the class."""
    return any(name.startswith("FL") for name in place.classes) and "stock.n" in place and "harvest" in place


def is_operating_model(place: Place) -> bool:
    return "FLom" in place.classes and "stock" in place


def is_indices(place: Place) -> bool:
    return bool({"FLIndices", "FLIndex", "FLIndexBiomass"} & set(place.classes))


def read_flr(place: Place, indices: Place | None) -> Stock:
    stock, notes = place["stock"] if is_operating_model(place) else place, []
    source = Source(place.file, "FLR", object_name=place.label)
    slots = _Slots.of(stock, source)
    numbers, f, limits = slots.read("stock.n"), slots.read("harvest"), stock["range"].named_numbers()
    has_estimates = bool((np.isfinite(numbers) & np.isfinite(f)).all((2, 3)).any())
    units = stock["harvest"].text("units")
    if has_estimates and units.lower() != "f":
        cure = 'If it is F, set units(harvest(stock)) <- "f". If it is a harvest rate, turn it into F'
        raise stock["harvest"].error(f"its units are '{units[:20]}', and only F can be imported", cure)
    if not limits.get("plusgroup", np.nan) >= 0:
        notes.append("The stock's oldest age is not marked as a plus group. In the model it is one.")
    if slots.sexes == [0, 1] or slots.sexes == [1, 0]:
        notes.append("Spawning biomass is that of the females. FLR's own is often summed over the sexes.")
    caught, landed, weight = slots.read("catch.n"), slots.read("landings.n"), slots.read("stock.wt")
    both = landed + slots.read("discards.n")
    caught = both if np.isnan(caught).all() else caught
    reported = np.median(slots.read("catch", has_ages=False).sum((2, 3)), axis=0)
    observed = np.median(caught.sum(2), axis=0)
    # A stock that was extended for a forecast has shares in place of catches at age, and no total.
    has_catch = reported > 0 if (reported > 0).any() else np.nan_to_num(observed).sum(1) > 0
    if has_estimates:  # a year that was closed, or a stock that was saved without its catches
        has_catch = has_catch if has_catch.any() else np.isfinite(f).all((0, 2, 3))
        has_catch[: np.flatnonzero(has_catch).max(initial=0)] = True
    gear = Gear(
        name="catch",
        weight=slots.read("catch.wt"),
        f=f if has_estimates else None,
        observed=observed,
        landed_share=np.where(both > 0, landed / np.where(both > 0, both, 1), np.nan),
        landed_weight=slots.read("landings.wt"),
        discard_weight=slots.read("discards.wt"),
    )
    ends = [limits.get(name, np.nan) for name in ("minfbar", "maxfbar")]
    members = [] if indices is None else indices.members() if "FLIndices" in indices.classes else [indices]
    names = indices.names if indices and "FLIndices" in indices.classes else []
    surveys = [_survey(one, names[n] if n < len(names) else "", slots, notes) for n, one in enumerate(members)]
    return Stock(
        source=source,
        years=slots.years,
        ages=slots.ages,
        has_catch=has_catch,
        natural_mortality=slots.read("m"),
        weight=weight,
        spawning_output=slots.read("mat") * weight,
        f_before_spawning=slots.read("harvest.spwn"),
        m_before_spawning=slots.read("m.spwn"),
        gears=[gear],
        surveys=[survey for survey in surveys if survey],
        numbers=np.broadcast_to(numbers, (slots.iterations, *numbers.shape[1:])) if has_estimates else None,
        reported_catch=reported,
        curve=_curve(place["sr"], slots.iterations, notes) if is_operating_model(place) and "sr" in place else None,
        f_ages=range(int(ends[0]), int(ends[1]) + 1) if (np.abs(ends) < 1000).all() else None,
        follows_ices=True,
        notes=notes,
    )


def _labels(quant: Place) -> list[Place]:
    """Of its age, year, unit, season, area and iteration."""
    labels = quant["dimnames"].members()
    if len(labels) != 6 or [len(each.object.values) for each in labels] != list(quant.array().shape):
        raise quant.error("this is not an FLQuant with its six dimensions")
    return labels


@dataclass(frozen=True)
class _Slots:
    stock: Place
    years: range
    ages: range
    sexes: list[int]  # of each unit, with females 0
    iterations: int

    @classmethod
    def of(cls, stock: Place, source: Source) -> "_Slots":
        labels = _labels(stock["stock.n"])
        for count, what in zip(stock["stock.n"].array().shape[3:5], ("seasons", "areas"), strict=True):
            if count != 1:
                cure = "Join them in FLR with simplify(), or describe the stock in a model file"
                raise stock.error(f"the stock has {count} {what}, and one can be imported", cure)
        if not all(label.removesuffix("+").isdigit() for label in labels[0].texts()):
            raise stock.error("the stock has no ages", "Import a stock with numbers at age")
        units = labels[2].texts()
        sexes = [_SEXES.get(unit.lower(), -1) for unit in units] if len(units) > 1 else [0]
        if sorted(sexes) not in ([0], [0, 1]):
            cause = f"the stock's units are {', '.join(units)[:80]}, and only the sexes F and M can be imported"
            raise stock.error(cause, "Join them in FLR with simplify()")
        ages = span([int(label.removesuffix("+")[:9]) for label in labels[0].texts()], "ages", source)
        years = span(labels[1].whole_numbers(), "years", source)
        quants = (stock[name] for name in stock.object.attributes if name in stock)
        iterations = max(_labels(x)[5].object.values.__len__() for x in quants if "FLQuant" in x.classes)
        if not 1 <= iterations * len(years) * len(sexes) * len(ages) <= MOST_CELLS:
            cause = f"its {iterations:,} iterations have more than {MOST_CELLS:,} numbers at age in all"
            raise stock.error(cause, "Keep fewer, with iter(stock, 1:500)")
        return cls(stock, years, ages, sexes, iterations)

    def read(self, name: str, *, has_ages: bool = True) -> np.ndarray:
        """(iteration, year, sex, age), where one iteration may serve all."""
        slot = self.stock[name]
        values = slot.array(len(self.ages) if has_ages else 1, len(self.years), len(self.sexes), 1, 1, None)
        if values.shape[-1] not in (1, self.iterations):
            raise slot.error(f"it has {values.shape[-1]} iterations, and other slots have {self.iterations}")
        values = values[:, :, np.argsort(self.sexes), 0, 0].transpose(3, 1, 2, 0)
        return values[:1] if np.array_equal(values, np.broadcast_to(values[:1], values.shape), True) else values


def _survey(index: Place, name: str, slots: _Slots, notes: list[str]) -> Survey | None:
    name, labels, limits = name or index.text("name"), _labels(index["index"]), index["range"].named_numbers()
    values = index["index"].array()
    if values.shape[3:5] != (1, 1) or not values.size:
        notes.append(f"Index {name} is left out: it has several seasons or areas.")
        return None
    values = np.median(values[:, :, :, 0, 0].sum(2), axis=-1).T  # (year, age)
    years, ages = np.array(labels[1].whole_numbers()), labels[0].texts()
    timing = (limits.get("startf", np.nan) + limits.get("endf", np.nan)) / 2
    kind = index.text("type").lower()
    if kind == "partial":
        notes.append(f"Index {name} is left out: it is a partial index.")
        return None
    if "FLIndexBiomass" in index.classes or not all(age.isdigit() for age in ages) or kind == "biomass":
        if len(ages) > 1:
            notes.append(f"Index {name} is left out: its classes are not ages, or it is of biomass at age.")
            return None
        first, last = (limits.get(end, np.nan) for end in ("min", "max"))
        if "FLIndexBiomass" not in index.classes:
            notes.append(f"Index {name} has no ages, and is taken to follow spawning biomass.")
            return Survey(name, years, values[:, 0], None, "spawning_biomass")
        counted = np.array([not (age < first or 0 <= last < age) for age in slots.ages], float)
        selectivity = np.tile(counted, (len(slots.years), 1)) if counted.any() else None
        return Survey(name, years, values[:, 0], timing, "biomass", selectivity=selectivity)
    own = [int(age[:9]) for age in ages]
    if own != list(range(own[0], own[0] + len(own))):
        raise index.error("some of its ages are missing, repeated or out of order")
    # FLR marks a survey's last age as a plus group by default, so the mark is not heeded.
    return Survey(name, years, values, timing, ages=range(own[0], own[-1] + 1))


def _curve(relation: Place, iterations: int, notes: list[str]) -> StatedCurve | None:
    model, given = relation.get("model"), relation.get("params")
    formula = _written(model.object.values[-1]) if model and model.object.kind == "call" and model.object.values else ""
    if not formula or formula in _CONSTANT_FORMULAS or given is None or not np.isfinite(given.vector()).any():
        return None
    names = given["dimnames"].members()[0].texts() if given["dimnames"].members() else []
    values = given.array().reshape(max(len(given.array()), 1), -1, order="F")
    if (
        formula not in _FORMULAS
        or not {"a", "b"} <= set(names[: len(values)])
        or values.shape[1] not in (1, iterations)
    ):
        notes.append(
            f"The file's stock-recruit model, {formula[:80]}, is not one that the import has, and is replaced."
        )
        return None
    a, b, form = values[names.index("a")], values[names.index("b")], _FORMULAS[formula]
    if form == "beverton_holt":
        return StatedCurve(form, a / b, 1 / b)
    return StatedCurve(form, a * b if form == "hockey_stick" else a, b)


def _written(node: RObject, depth: int = 0) -> str:
    """A formula's tree with every bracket shown. It is only compared, and never evaluated."""
    if node.kind == "symbol":
        return str(node.values)
    if node.kind in ("double", "integer") and len(node.values) == 1:
        return f"{node.values[0]:g}"
    if node.kind != "call" or depth > 6 or not 1 < len(node.values) < 5:
        return "..."
    function, *arguments = (_written(each, depth + 1) for each in node.values)
    if function in ("(", "FLQuant", "c") and len(arguments) == 1:
        return arguments[0]
    if function[:1].isalpha():
        return f"{function}({','.join(arguments)})"
    return f"({function.join(arguments) if len(arguments) > 1 else function + arguments[0]})"
