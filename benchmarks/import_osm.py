"""How far the times on an imported map are from those of a reference region on the same roads.

python benchmarks/import_osm.py EXTRACT.osm.pbf REGION
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from relocd.importing.osm.importer import import_osm
from relocd.importing.request import Request
from relocd.region.load import load_region

CLASS_KMH = {"motorway": 102, "trunk": 68, "primary": 49, "secondary": 45, "tertiary": 45}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extract", type=Path)
    parser.add_argument("reference", type=Path)
    given = parser.parse_args()
    reference = load_region(given.reference)
    print("| speeds | median ratio | median difference | 90th percentile |\n|---|---|---|---|")
    for label, speeds in (("by class", CLASS_KMH), ("by posted limit, else by class", {})):
        with tempfile.TemporaryDirectory() as folder:
            import_osm(given.extract, Request(Path(folder)), speeds, posts=1)
            roads = load_region(folder).roads()
        seconds = roads.emergency_s(reference.sites.at, reference.demand.at)
        ratio = seconds / reference.site_to_demand_s
        median, high = np.quantile(np.abs(ratio - 1), (0.5, 0.9))
        print(f"| {label} | {np.median(ratio):.3f} | {median:.1%} | {high:.1%} |")


if __name__ == "__main__":
    main()
