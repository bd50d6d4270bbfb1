"""The includes of src/ point one way, as docs/architecture.md lays down."""

import collections
import graphlib
import json
import re
from pathlib import Path

from harness import run
from program import BUILD, ROOT

SOURCE = ROOT / "src"


def includes():
    """Each file of src/ with each header of src/ that it names."""
    found = [
        (path.relative_to(SOURCE), Path(header))
        for path in sorted(SOURCE.rglob("*.[ch]"))
        for header in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', path.read_text("utf-8"), re.M)
        if (SOURCE / header).is_file()
    ]
    assert found
    return found


def documented_rows():
    """Each folder's row in the page's first table."""
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    table = re.search(r"(^\|.*\n)+", page, re.M)[0].splitlines()
    return {
        folder: row
        for row, line in enumerate(table)
        for folder in re.findall(r"`(\w+)`", line.split("|")[1])
    }


def test_a_folder_uses_only_those_above_it():
    rows = documented_rows()
    assert rows.keys() == {path.name for path in SOURCE.iterdir() if path.is_dir()}
    wrong = [
        f"{file} includes {header}"
        for file, header in includes()
        if file.parts[0] != header.parts[0] and rows[header.parts[0]] >= rows[file.parts[0]]
    ]
    assert wrong == []


def test_no_subfolder_depends_on_itself():
    """Whether through other subfolders, or through a source file and its header beside them."""
    uses = collections.defaultdict(set)
    for pair in includes():
        user, used = (Path(*path.with_suffix("").parts[:2]) for path in pair)
        uses[user] |= {used} - {user}

    def reached_from(part):
        reached = set(uses[part])
        while further := set().union(*(uses[other] for other in reached)) - reached:
            reached |= further
        return reached

    subfolders = [path.relative_to(SOURCE) for path in SOURCE.glob("*/*") if path.is_dir()]
    assert [folder for folder in subfolders if folder in reached_from(folder)] == []


def test_a_header_is_named_by_its_path():
    """Otherwise the tests above would not see it."""
    relative = [
        f"{path} includes {header}"
        for path in SOURCE.rglob("*.[ch]")
        for header in re.findall(r'#\s*include\s*"(.+?)"', path.read_text("utf-8"))
        if (path.parent / header).is_file()
    ]
    assert relative == []


def symbols():
    """For each object file of src/, the symbols that it defines and that it uses."""
    found = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        path = Path(entry["file"])
        if path.is_relative_to(SOURCE):
            target = Path(entry["directory"], re.search(r" -o (\S+)", entry["command"])[1])
            found[target] = path.relative_to(SOURCE).with_suffix("")
    table = {name: (set(), set()) for name in found.values()}
    for line in run("nm", "-APg", *found).stdout.splitlines():
        target, symbol, kind = line.split()[:3]
        table[found[Path(target[:-1])]][kind == "U"].add(symbol)
    return table


def test_no_file_depends_on_itself():
    """By its includes, or by its calls, which a shared header would hide."""
    table = symbols()
    home = {symbol: name for name, (defined, _) in table.items() for symbol in defined}
    uses = {name: {home[s] for s in used if s in home} for name, (_, used) in table.items()}
    for pair in includes():
        user, used = (path.with_suffix("") for path in pair)
        uses.setdefault(user, set()).update({used} - {user})
    assert len(uses) > 100
    graphlib.TopologicalSorter(uses).prepare()


def test_reading_fitting_and_predicting_call_no_mpi():
    callers = {
        name.parts[0]
        for name, (_, used) in symbols().items()
        if any(re.match(r"MPI_|ompi_|phl_mpi_", symbol) for symbol in used)
    }
    assert callers == {"parallel", "cli"}
