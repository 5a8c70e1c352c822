"""Checks that the product's includes point down. `make lint` runs it.

usage: layers.py [ROOT]
"""
import graphlib
import re
import sys
from pathlib import Path

# A folder, and the folders whose headers it may include. A sub-folder that has no row is part of
# its parent. "fslib" is the public header, and "emulator" the run loop.
LAYERS = {
    "fslib": "",
    "fslib/base": "",
    "fslib/state": "",
    "fslib/store": "fslib/state",
    "fslib/archive": "fslib/store",
    "fslib/container": "fslib/archive fslib/store",
    "fslib/fs": "fslib/container",
    "fslib/volume": "fslib/fs fslib/container fslib/archive fslib/store fslib/state",
    "fslib/start": "fslib/fs",
    "fslib/text": "",
    "fslib/mount": "",
    "fuse": "fslib/mount fslib/volume fslib/state",
    "mount-helpers": "fslib/mount",
    "emulator/base": "",
    "emulator/cpu": "",
    "emulator/console": "emulator/base",
    "emulator/device": "emulator/console emulator/base",
    "emulator/guest": "emulator/device emulator/console emulator/cpu emulator/base",
    "emulator/machine": "emulator/guest emulator/device emulator/console emulator/cpu "
                        "emulator/base fslib/start",
    "emulator/builtin/common/text": "emulator/console",
    "emulator/builtin/common/tty": "emulator/console",
    "emulator/builtin/common/files": "emulator/builtin/common/text emulator/machine",
    "emulator/builtin/common/machine": "emulator/builtin/common/files emulator/builtin/common/tty "
                                       "emulator/guest emulator/cpu emulator/base",
    "emulator/builtin/common/calls": "emulator/builtin/common/machine",
    "emulator/builtin/common/shell": "emulator/builtin/common/calls "
                                     "emulator/builtin/common/machine",
    **{f"emulator/builtin/{system}": "emulator/builtin/common/shell emulator/builtin/common/calls "
                                     "emulator/builtin/common/machine emulator/machine "
                                     "emulator/guest emulator/device fslib/start"
       for system in ("cpm86", "dai", "dos86", "ldos", "mos80")},
    "emulator": "emulator/machine emulator/guest emulator/console emulator/base fslib/mount",
}
FOR_ALL = {"fslib", "fslib/base"}
# Each folder directly within these is a layer of its own, and so needs a row.
DIVIDED = {"fslib", "emulator"}
NOT_PRODUCT = {"tests", "build"}

INCLUDE = re.compile(r'^\s*#\s*include\s*(["<])(.*?)[">]')


def layer_of(path):
    """None if the table does not know the file's folder."""
    for folder in map(str, path.parents):
        if folder in LAYERS:
            return None if folder in DIVIDED and folder != str(path.parent) else folder
    return None


def includes(root, path):
    """The line's number and the header, for each include that is not of the system's."""
    for number, line in enumerate((root / path).read_text().splitlines(), 1):
        found = INCLUDE.match(line)
        if found and (found[1] == '"' or (root / found[2]).is_file()):
            yield number, Path(found[2])


def faults(root):
    used = {layer: set() for layer in LAYERS}
    for path in sorted(source.relative_to(root) for source in root.rglob("*.[ch]")):
        if path.parts[0] in NOT_PRODUCT:
            continue
        layer = layer_of(path)
        if layer is None:
            yield f"{path}: its folder has no row in the table of layers"
            continue
        for number, header in includes(root, path):
            target = layer_of(header)
            if ".." in header.parts or not (root / header).is_file():
                yield f"{path}:{number}: name {header} by its path from the top of the tree"
            elif target is None:
                yield f"{path}:{number}: {header} is in no layer"
            elif target != layer:
                used[layer].add(target)
                if target not in FOR_ALL and target not in LAYERS[layer].split():
                    yield f"{path}:{number}: {layer} may not include {header}"
    try:
        graphlib.TopologicalSorter(used).prepare()
    except graphlib.CycleError as cycle:
        yield "these folders include each other: " + " <- ".join(cycle.args[1])


def main(root=Path(__file__).resolve().parent.parent):
    found = list(faults(Path(root)))
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
