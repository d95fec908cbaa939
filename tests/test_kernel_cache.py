import os

from playing import run_python

CALLEE = "from d2d_env.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = "from d2d_env.jit import kernel\nfrom own.callee import inner\n"
CALLER += "@kernel\ndef outer():\n    return inner()\n"
RUN = "from own.caller import outer; print(outer(), len(outer.stats.cache_hits))"


def write_package(folder, value):
    (folder / "own").mkdir(exist_ok=True)
    (folder / "own" / "callee.py").write_text(CALLEE.format(value))
    if not (folder / "own" / "caller.py").exists():
        (folder / "own" / "caller.py").write_text(CALLER)


def environment(**changes):
    return os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"} | changes


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    env = environment(XDG_CACHE_HOME=str(tmp_path / "cache"))
    write_package(tmp_path, 1)
    assert [run_python(RUN, tmp_path, env) for _ in range(2)] == ["1 0", "1 1"]
    write_package(tmp_path, 2)
    assert run_python(RUN, tmp_path, env) == "2 0"


def test_without_a_home_the_cache_goes_to_a_private_temporary_folder_or_nowhere(tmp_path):
    write_package(tmp_path, 1)
    (tmp_path / "file").touch()
    env = environment(XDG_CACHE_HOME=str(tmp_path / "file"), TMPDIR=str(tmp_path))
    assert [run_python(RUN, tmp_path, env) for _ in range(2)] == ["1 0", "1 1"]
    (tmp_path / f"clnc-d2d-{os.getuid()}").chmod(0o777)
    assert run_python(RUN, tmp_path, env) == "1 0"


def test_the_command_line_says_when_it_compiles(tmp_path):
    code = """
import sys
sys.stderr = sys.stdout
from train.compile_notice import compile_notice
import numpy
from d2d_env.bits import pack
with compile_notice():
    pack(numpy.eye(2))"""
    env = environment(XDG_CACHE_HOME=str(tmp_path))
    assert ["Compiling" in run_python(code, env=env) for _ in range(2)] == [True, False]
