"""How many of the distributions in some bundles run in place: python -m benchmarks.in_place BUNDLE..."""

import json
import sys
import zipfile


def main(bundles: list[str]) -> None:
    every: set[str] = set()
    unpacked: dict[str, bool] = {}  # and whether for native code
    for bundle in bundles:
        with zipfile.ZipFile(bundle) as archive:
            target = json.loads(archive.read("manifest.json"))["targets"][0]
        every.update(distribution["key"] for distribution in target["distributions"])
        for unit in target["units"]:
            for file in target["files"]:
                # A unit of one module inside a package is a helper, which the package runs without.
                is_inside = file["path"].startswith(unit["path"] + "/") or (
                    "/" not in unit["path"] and file["path"] == unit["path"]
                )
                if is_inside and file["distribution"]:
                    key = file["distribution"]
                    unpacked[key] = unpacked.get(key, False) or unit["reason"]["how"] == "native"
    in_place, native = sorted(every - unpacked.keys()), sum(unpacked.values())
    print(*in_place)
    print(f"{len(in_place)} of {len(every)} distributions run in place in every bundle that has them.")
    print(f"{native} are unpacked for native code or programs, and {len(unpacked) - native} for their paths.")


if __name__ == "__main__":
    main(sys.argv[1:])
