"""Compares a checkout's public surface with each release's, and with what docs/ says of it."""

import argparse
import difflib
import sys
import tempfile
from pathlib import Path

from tools.checks.api import listing, reader, reference


def check(root: Path, targets: list[str], fix: bool) -> str | None:
    """Returns what is wrong, if anything."""
    with tempfile.TemporaryDirectory() as scratch:
        entries, headers = reader.read(root, Path(scratch))
    entries += [listing.Entry(listing.TARGETS, target, "", [""]) for target in targets]

    for release in sorted(root.glob("tests/released/*/signatures.txt")):
        if lost := listing.breaks(release.read_text(encoding="utf-8"), entries, root):
            return "\n  ".join([f"This breaks release {release.parent.name}, and --fix cannot "
                                "mend that. These are gone or changed:", *lost])

    pages = reference.pages(headers)
    if fix:
        reference.write(root, pages)
    differences: list[str] = []
    for name, found in (("docs/public_names.txt", listing.names(entries)),
                        ("docs/public_signatures.txt", listing.signatures(entries))):
        if fix:
            (root / name).write_text(found, encoding="utf-8")
        listed = (root / name).read_text(encoding="utf-8")
        differences += difflib.unified_diff(listed.splitlines(True), found.splitlines(True),
                                            name, "the headers", n=0)
    if differences:
        return ("".join(differences) + "No release is broken, but the lists differ. Move a new "
                "name to grain::detail, or else document it and run tools/checks/surface --fix")
    if stale := reference.stale(root, pages):
        return (f"The reference differs from the headers, in {', '.join(stale)}. "
                "Run tools/checks/surface --fix")
    return None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fix", action="store_true", help="rewrite the lists and the reference")
    parser.add_argument("root", type=Path)
    parser.add_argument("targets", nargs="*", help="the public Bazel targets")
    flags = parser.parse_args()
    sys.exit(check(flags.root, flags.targets, flags.fix))
