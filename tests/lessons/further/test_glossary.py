"""The glossary is in order, and each term is in the lesson that it links to."""

import re
import unicodedata

from tests.lessons import course

GLOSSARY = course.FOLDER / "reference" / "glossary.ipynb"
_ROW = re.compile(r"^\| (.+?) \| .+ \| \[\d+\]\(\.\./(.+)\) \|$", re.MULTILINE)
_ANY_FORM = 5  # a word's first letters, so that "permanence" finds "permanent"


def terms():
    return _ROW.findall(course.read(GLOSSARY).cells[0].source)


def words(text):
    plain = unicodedata.normalize("NFKD", text).lower()
    return re.findall("[a-z]+", "".join(c for c in plain if not unicodedata.combining(c)))


def test_the_terms_are_in_alphabetical_order():
    keys = ["".join(words(term)) for term, _ in terms()]
    assert len(keys) > 100 and keys == sorted(set(keys))


def test_each_term_is_in_its_lesson():
    texts = {
        path.name: " ".join(words(" ".join(cell.source for cell in course.read(path).cells)))
        for path in course.LESSONS
    }
    missing = []
    for term, lesson in terms():
        # A lesson may shorten a long name, so its first two words are enough.
        first = words(term.split("(")[0])[:2]
        pattern = r"\w* (?:\w+ )?".join(word[:_ANY_FORM] for word in first)
        if not re.search(rf"\b{pattern}", texts[lesson]):
            missing.append(f"{term} is not in {lesson}")
    assert not missing, "; ".join(missing)
