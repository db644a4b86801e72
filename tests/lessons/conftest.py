import contextlib

import pytest

from tests.lessons import course
from tests.lessons.runner import experiments, run_lesson


@pytest.fixture(scope="module")
def lesson(request, tmp_path_factory):
    """The lesson that this test_NN_name.py is named after, with its solutions, run once."""
    number = request.path.stem.split("_")[1]
    [path] = course.FOLDER.glob(f"{number}-*.ipynb")
    with contextlib.chdir(tmp_path_factory.mktemp(path.stem)):
        yield run_lesson(path)
    for experiment in experiments():
        experiment.close()  # or its estimates would run on through the next lesson's tests
