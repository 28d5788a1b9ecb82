"""A study's procedure as plain data, which any worker can turn into a working one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.files.user_code import Code, is_reference, read_reference
from mse.study.documents.document import Document
from mse.study.true_f import TRUE_F, true_f_rule
from procedures import Available, Procedure, SettingError, build_procedure, takes_list

if TYPE_CHECKING:
    from operating_models.futures.projection import Projection
    from operating_models.settings.model_file import ModelSettings


@dataclass(frozen=True)
class Candidate:
    document: Document  # its table, with no grid left in it
    available: Available
    code: dict[str, tuple[Code, str]]  # by reference
    description: str = ""
    perfect_information: bool = False
    sets: tuple[str, ...] = ("tac",)  # the families of controls

    @property
    def identity(self) -> Any:
        """Everything that decides its advice, but for what its code reads as it runs."""
        return self.document.table, self.available, [code.fingerprint for code in self.codes]

    @property
    def codes(self) -> list[Code]:
        return [code for code, _ in self.code.values()]

    @property
    def forecasts(self) -> bool:
        """Whether its estimator assesses the stock by age. Only the built-in ones can."""
        estimator = self.document.table.get("estimator")
        return isinstance(estimator, dict) and estimator["name"] not in self.code and self.build().forecasts

    def has_tac_and_discards(self, stock: "ModelSettings") -> bool:
        """Whether it matters what its TAC counts. A size limit makes discards in a stock that has none."""
        return "tac" in self.sets and (stock.has_discards or "size_limit" in self.sets)

    def build(self, projection: "Projection | None" = None) -> Procedure:
        def external(name: str) -> Callable[..., Any] | None:
            if name in self.code:
                code, function = self.code[name]
                return code.function(function)
            return true_f_rule(projection) if name == TRUE_F else None

        with blaming(self.document):
            return build_procedure(self.document.table, available=self.available, external=external)


@contextmanager
def blaming(document: Document) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise document.error(error.key, error.cause, error.cure) from None
    except InputError as error:
        if error.file is not None:
            raise
        raise document.error((), error.cause, error.cure) from None


class _Finder:
    """Finds the functions that are not built in, and notes which were asked for."""

    def __init__(self, document: Document) -> None:
        self._folder = document.layers[-1].file.parent
        self.code: dict[str, tuple[Code, str]] = {}
        self.reads_truth = False

    def __call__(self, name: str) -> Callable[..., Any] | None:
        if name == TRUE_F:
            self.reads_truth = True
            return true_f_rule()
        if not is_reference(name):
            return None
        code, function = self.code[name] = read_reference(name, self._folder)
        return code.function(function)


def takes_list_in(document: Document, path: tuple[str | int, ...]) -> bool:
    with blaming(document):
        return takes_list(document.table, path, _Finder(document))


def candidate_from(document: Document, available: Available) -> Candidate:
    finder = _Finder(document)
    with blaming(document):
        procedure = build_procedure(document.table, available=available, external=finder)
    return Candidate(
        document,
        available,
        finder.code,
        procedure.description,
        finder.reads_truth,
        tuple(sorted(procedure.regulation.sets)),
    )
