import pytest

from d2d_env import Scenario


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(argument, content, told="", **arguments):
        (tmp_path / "t.txt").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return Scenario(**{argument: f"t.txt{told}"}, **arguments)

    return read
