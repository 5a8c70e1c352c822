"""Opening flux dumps, against hashing them."""
import lzma
from functools import partial

from measure import DISKS, heading, race, report_race, run


def flux(work):
    heading("List an SCP flux image")
    dumps = sorted((DISKS.parent / "cases/disks").glob("*.scp.xz"))
    if not dumps:
        print("  skipped: the corpus has no flux images")
    for packed in dumps:
        image = work / packed.stem
        image.write_bytes(lzma.decompress(packed.read_bytes()))
        commands = {"sha256sum": ("sha256sum", image),
                    f"vintage-disk, {image.name}": ("vintage-disk", "list", image)}
        report_race(race({name: (lambda: None, partial(run, *command))
                          for name, command in commands.items()}), ["sha256sum"])
