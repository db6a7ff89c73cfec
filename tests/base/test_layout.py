"""What `lint-imports` does not see: cycles between files, and two classes of one name."""

import ast
import collections
import graphlib

import grimp

from sideslip._base.files import PACKAGE


def test_no_files_import_each_other():
    graph = grimp.build_graph("sideslip", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 100


def test_a_class_name_has_one_meaning():
    homes = collections.defaultdict(list)
    for path in PACKAGE.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path.relative_to(PACKAGE).as_posix())
    # Each standard test has its own, with one meaning.
    assert all(file.startswith("_study/assess/") for file in homes.pop("Options"))
    assert {name: files for name, files in homes.items() if files[1:]} == {}
