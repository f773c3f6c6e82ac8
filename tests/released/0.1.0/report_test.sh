#!/bin/bash
# `tools/bench report --from` draws each section of a file that this release saved. The file is from
# a quick run, cut down to a few rows, so its figures mean nothing.
set -euo pipefail
export MPLCONFIGDIR=${TEST_TMPDIR:?}
page=$TEST_TMPDIR/page.html
/usr/bin/python3 -B -m bench.report --from tests/released/0.1.0/report.json --output "$page"

for text in 'AMD EPYC' '--workload ycsb' lfca_map Latency Allocators Locks '>1.03 ('; do
  grep -qF -e "$text" "$page" || {
    echo "the page lacks '$text'" >&2
    exit 1
  }
done
