"""Write a release's files, with what they predict: ``python -m tests.formats.write KIND PREFIX``.

Run it with that release first on the path. PREFIX names the format's version, such as ``v1``, or
the release for the kinds ``interface`` and ``designs``.
"""

import json
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import openturns as ot

from tests.formats import contents, interface

FOLDER = Path(__file__).parent


def write_models(prefix):
    record = {}
    for name, model in contents.storable_models().items():
        model.save(FOLDER / f"{prefix}-model-{name}.uq")
        record[name] = {"summary": str(model.summary()), **contents.observe_model(model)}
    return record


def write_study(prefix):
    study, record = ot.Study(), {}
    for name, item in contents.study_objects(contents.storable_models()).items():
        # Observed first, so that the file also holds whatever the object caches.
        kind = "Function" if isinstance(item, ot.Function) else "Distribution"
        record[name] = {"kind": kind, "values": contents.observe_in_openturns(item)}
        study.add(name, item)
    # OpenTURNS writes a pickle one byte a number: 100 MB in plain XML, and far less this way.
    with tempfile.TemporaryDirectory() as folder:
        study.setStorageManager(ot.XMLH5StorageManager(str(Path(folder, "study.xml"))))
        study.save()
        with tarfile.open(FOLDER / f"{prefix}-study.tar.xz", "w:xz", preset=9) as archive:
            for file in sorted(Path(folder).iterdir()):
                archive.add(file, file.name)
    return {"openturns": ot.__version__, "objects": record}


def write_journals(prefix):
    return {
        name: study(simulator, FOLDER / f"{prefix}-journal-{name}.csv")
        for name, (simulator, study) in contents.JOURNALS.items()
    }


def write_budgets(prefix):
    return {
        name: study(simulator, FOLDER / f"{prefix}-journal-{name}.csv").tolist()
        for name, (simulator, study) in contents.BUDGET_JOURNALS.items()
    }


def write_designs(prefix):
    return {
        f"{law} {rule}": contents.design(law, rule).tolist()
        for law in contents.DESIGN_LAWS
        for rule in contents.DESIGN_RULES
    }


def write_interface(prefix):
    return {path: interface.describe(path) for path in interface.public_paths()}


if __name__ == "__main__":
    kind, prefix = sys.argv[1:]
    warnings.simplefilter("ignore")
    record = globals()[f"write_{kind}"](prefix)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    (FOLDER / f"{prefix}-{kind}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
