"""See that the requirements can be met in other people's environments, without installing.

python -m scripts.check_resolving
"""

import re
import sys

from scripts import environments as env

NEIGHBOURS = {
    "Spyder 6.0": ("3.12", ["spyder==6.0.*"]),
    "Spyder 6.1": ("3.13", ["spyder==6.1.*"]),
    "Colab": ("3.13", env.COLAB),
}
# start.py takes wheels alone, so there must be one of everything.
PLATFORMS = {
    "x86_64-apple-darwin": ["3.11", "3.13"],
    "aarch64-apple-darwin": ["3.11", "3.14"],
    "x86_64-pc-windows-msvc": ["3.11", "3.14"],
    "aarch64-manylinux_2_28": ["3.11", "3.14"],
}
SHOWN = ("ipykernel", "ipywidgets", "jupyterlab", "numba")


def resolve(name, version, *options, beside=()):
    chosen = env.uv(
        *("pip", "compile", "--python", sys.executable, "--python-version", version, *options),
        *(env.ROOT / "pyproject.toml", "-"),
        input="\n".join(beside),
    )
    versions = dict(re.findall(r"^(\S+)==(\S+)", chosen, flags=re.M))
    print(f"{name}, Python {version}:", ", ".join(f"{p} {versions[p]}" for p in SHOWN), flush=True)


def main():
    for name, (version, packages) in NEIGHBOURS.items():
        resolve(f"Beside {name}", version, beside=packages)
    for platform, versions in PLATFORMS.items():
        for version in versions:
            options = "--python-platform", platform, "--only-binary=:all:", "--extra=test"
            resolve(f"Wheels for {platform}", version, *options)


if __name__ == "__main__":
    main()
