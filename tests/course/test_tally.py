import csv
import json

import pytest

from sdewidgets.cli import main


def hand_in(path, choice, encoding="utf-8", **more):
    first = {"prompt": "What happens?", "first_choice": choice, **more}
    document = {"format": 1, "answers": {"10.1 Late": {"prompt": "Do it."}, "2.1 Noise": first}}
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(document), encoding=encoding)


@pytest.fixture
def folder(tmp_path):
    hand_in(tmp_path / "ada" / "answers.json", "It dies", right=True, explained=True)
    hand_in(tmp_path / "answers (1).json.txt", "It dies", "utf-16")
    hand_in(tmp_path / "cy.JSON", "=1+1\x1b[2J", "utf-8-sig", right=False)
    hand_in(tmp_path / ".ipynb_checkpoints" / "answers-checkpoint.json", "It dies")
    (tmp_path / "cut.json").write_text('{"format": 1, "ans')
    return tmp_path


def test_first_predictions_are_counted_once_and_a_damaged_file_is_named(folder, capsys):
    main(["tally", str(folder), str(folder / "cy.JSON")])
    printed, complaints = capsys.readouterr()
    assert [" ".join(line.split()) for line in printed.splitlines()[:6]] == [
        "Files read: 3",
        "",
        "2.1 Noise (3 began, 1 finished unaided)",
        "What happens?",
        "2 ############# It dies (right)",
        "1 ####### =1+1 [2J",
    ]
    assert "cut.json: it is not valid JSON" in complaints


def test_a_spreadsheet_gets_no_formula(folder, capsys):
    main(["tally", "--csv", str(folder)])
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert len(rows) == 6
    assert [row["prediction"] for row in rows[::2]] == ["It dies", "It dies", "'=1+1 [2J"]


def test_an_empty_folder_is_explained(tmp_path):
    with pytest.raises(SystemExit, match="no answers were found"):
        main(["tally", str(tmp_path)])
