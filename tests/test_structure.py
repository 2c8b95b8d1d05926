"""The shape of the source tree, below the folders that import-linter holds in layers."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp

import fieldfold

MOST_MODULES = 22


def import_cycle(package):
    """Modules that import each other in a ring, or None. Imports inside functions count."""
    graph = grimp.build_graph(package, exclude_type_checking_imports=True, cache_dir=None)
    assert graph.count_imports()
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other():
    assert import_cycle("fieldfold") is None


def modules():
    root = Path(fieldfold.__file__).parent
    return [path.relative_to(root) for path in root.rglob("*.py") if path.stem != "__init__"]


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in modules())
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_modules_share_a_name_only_for_one_job_in_two_geometries():
    counts = Counter(path.stem for path in modules())
    assert {name for name, count in counts.items() if count > 1} == {"plan"}


def test_a_cycle_through_a_function_is_found(tmp_path, monkeypatch):
    (tmp_path / "ring").mkdir()
    sources = {"__init__": "", "a": "import ring.b", "b": "def late():\n    import ring.a"}
    for name, source in sources.items():
        (tmp_path / "ring" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(import_cycle("ring")) == {"ring.a", "ring.b"}
