"""`mse list`."""

from mse.study.documents.bundled import titles
from mse.study.true_f import TRUE_F, true_f_rule
from procedures.machinery.catalogue import Entry, entries, entry_for


def list_bundled() -> dict[str, dict[str, str]]:
    """A line about each bundled study, model and procedure, by kind and name."""
    return {
        "studies": titles("studies"),
        "models": titles("models"),
        "procedures": {entry.name: entry.summary for entry in procedure_entries()},
    }


def procedure_entries() -> list[Entry]:

    return [*entries(), entry_for(TRUE_F, "rule", true_f_rule())]
