"""A JupyterHub in small: a read-only install, and thirty kernels starting at once on one cache.

python -m scripts.check_hub

Needs Linux or macOS, and about 8 GB of memory.
"""

import asyncio
import os
import time

from jupyter_client import AsyncKernelManager

from scripts import compilations
from scripts import environments as env

STUDENTS = 30
PATIENCE = 900  # seconds

LESSON = """
import hashlib
import sdewidgets as sw
explorer = sw.Explorer(sw.models.refuge_habitat())
fingerprint = hashlib.sha256(explorer.experiment.run["x"].tobytes()).hexdigest()
"""


def as_a_student():
    """A prefix for commands. Root may write anywhere, unless it gives that right up."""
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] * (os.geteuid() == 0)


async def student(python, cache, home, code):
    """Run code in a new kernel. Returns the run's fingerprint, and whether anything compiled."""
    home.mkdir(exist_ok=True)
    manager = AsyncKernelManager(connection_file=str(home / "kernel.json"), transport="ipc")
    launch = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager.kernel_spec.argv = [*as_a_student(), *launch]
    settings = {"HOME": home, "XDG_CACHE_HOME": home / ".cache", "SDEWIDGETS_CACHE": cache}
    await manager.start_kernel(
        cwd=home, env={**os.environ, **{name: str(path) for name, path in settings.items()}}
    )
    client = manager.client()
    client.start_channels()
    try:
        await client.wait_for_ready(PATIENCE)
        reply = await client.execute_interactive(
            compilations.WATCH + code,
            user_expressions={"run": "fingerprint", "compiled": compilations.COUNT},
            output_hook=lambda message: None,
            timeout=PATIENCE,
        )
    finally:
        client.stop_channels()
        await manager.shutdown_kernel(now=True)
    content = reply["content"]
    if content["status"] != "ok":
        raise RuntimeError("\n".join(content["traceback"]))
    values = {name: got["data"]["text/plain"] for name, got in content["user_expressions"].items()}
    return values["run"], values["compiled"] != "0"


async def lecture(title, python, cache, code=LESSON, students=STUDENTS):
    """Start the kernels together. Returns the run that all got, and how many compiled."""
    start = time.monotonic()
    with env.scratch_folder() as homes:
        results = await asyncio.gather(
            *(student(python, cache, homes / str(number), code) for number in range(students))
        )
    runs, compiled = {run for run, _ in results}, sum(compiled for _, compiled in results)
    print(f"{title}: {compiled} of {students} compiled, in {time.monotonic() - start:.0f} s.")
    env.require(len(runs) == 1, "the kernels' results differ")
    return runs.pop(), compiled


def make_read_only(folder):
    env.run("chmod", "-R", "a-w", folder)
    env.run(*as_a_student(), "sh", "-c", '! touch "$0/probe"', folder)


async def main():
    with env.scratch_folder() as folder:
        python, cache = env.new_environment(folder / "environment"), folder / "cache"
        # Copies, because uv's links would carry the change of permissions into its own cache.
        env.install(python, "--link-mode=copy", "--compile-bytecode", env.build_wheel(folder))
        make_read_only(folder / "environment")

        env.run(*as_a_student(), python.with_name("sdewidgets"), "lessons", folder / "mine")
        env.run(*as_a_student(), "test", "-w", folder / "mine/00-tour.ipynb")
        print("A read-only install hands out lessons that can be edited.")

        first, compiled = await lecture("An empty cache", python, cache)
        env.require(compiled == 1, "one kernel should compile, and the rest wait for it")
        make_read_only(cache)
        second, compiled = await lecture("A full, read-only cache", python, cache)
        env.require(compiled == 0, "a read-only cache was not used")
        code = LESSON + compilations.NEW_MODEL
        third, compiled = await lecture("A model that it lacks", python, cache, code, students=1)
        env.require(compiled == 1, "compiling goes unnoticed")
        env.require(first == second == third, "the cache changed the results")
    print("Passed: every kernel gave the same run, bit for bit.")


if __name__ == "__main__":
    asyncio.run(main())
