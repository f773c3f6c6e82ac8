"""tools/checks/frozen.py, on a copy of the real releases."""

import shutil
import tempfile
import unittest
from pathlib import Path

from tools.checks import frozen


class Frozen(unittest.TestCase):
    def setUp(self) -> None:
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copytree("tests/released", self.root / "tests/released")
        (self.root / frozen.SUMS).parent.mkdir(parents=True)
        shutil.copy(frozen.SUMS, self.root / frozen.SUMS)
        self.release = self.root / "tests/released/0.1.0"

    def replace(self, name: str, old: str, new: str) -> None:
        path = self.release / name
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")

    def test_edited_added_and_removed_files(self) -> None:
        self.assertEqual(list(frozen.edits(self.root)), [])
        self.replace("expect.h", "abort();", "")
        (self.release / "new.h").touch()
        (self.release / "ca_test.cc").unlink()
        self.assertEqual([Path(line.split()[0]).name for line in frozen.edits(self.root)],
                         ["ca_test.cc", "expect.h", "new.h"])

    def test_a_comment_or_another_program_is_no_use(self) -> None:
        self.replace("queue_test.cc", "queue.flush()", "/* flush */")
        self.replace("queue_test.cc", "queue.stats()", "{}")
        self.replace("queue_test.cc", "stats", "figures")
        self.replace("../BUILD", '"//:core"', '"//:grain"')
        unused = {line.split()[-1] for line in frozen.unused_names(self.release)}
        self.assertLessEqual({"grain::ca_queue::flush", "grain::ca_queue::stats", "//:core"},
                             unused)
        self.assertNotIn("grain::ca_map::stats", unused)
