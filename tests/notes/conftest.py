import textwrap

import pytest

import symq as sq

START = 'import symq as sq\nnotes = sq.Chapter("A chapter")\nq = sq.queue("M/M/1")\n'


class Course:
    """Chapter files in a scratch folder. A chapter's own text starts on line 4 of its file."""

    def __init__(self, folder):
        self.source, self.out = folder / "source", folder / "out"
        self.source.mkdir()

    def write(self, body, name="one"):
        (self.source / f"{name}.py").write_text(START + textwrap.dedent(body).strip(), "utf-8")

    def build(self, body=None, **options):
        if body is not None:
            self.write(body)
        return sq.build(self.source, self.out, **options)

    def read(self, name):
        return (self.out / name).read_text("utf-8")

    def files(self):
        paths = (each for each in self.out.rglob("*") if each.is_file())
        return {each.relative_to(self.out).as_posix(): each.read_bytes() for each in paths}


@pytest.fixture
def course(tmp_path):
    return Course(tmp_path)
