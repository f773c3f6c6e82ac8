#!/bin/bash
# Runs manual_test.py in the checkout, with Debian's interpreter, which has Debian's markdown-it.
set -euo pipefail
cd "$(dirname "$(realpath "$0")")/../.."
TMPDIR=${TEST_TMPDIR:-${TMPDIR:-/tmp}} exec /usr/bin/python3 -B -m tests.manual.manual_test
