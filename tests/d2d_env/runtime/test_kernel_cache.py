import ast
import gc
import os

import numba
import numpy as np
import pytest

from d2d_env.runtime import pipelines
from d2d_env.runtime.jit import followed_imports, inner_kernel
from tests.playing import ROOT, run_python

CALLEE = "from d2d_env.runtime.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = "from d2d_env.runtime.jit import kernel\nfrom own.callee import inner\n"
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


@pytest.mark.parametrize(("last_tested", "is_left_out"), [((99, 0), True), ((0, 0), False)])
def test_a_part_has_no_machine_code_of_its_own_unless_numba_is_too_new(
    monkeypatch, last_tested, is_left_out
):
    if numba.version_info.short > pipelines._LAST_TESTED_NUMBA and is_left_out:
        pytest.skip("this numba goes without the saving")
    monkeypatch.setattr(pipelines, "_LAST_TESTED_NUMBA", last_tested)
    part = inner_kernel(lambda size: np.ones(size).sum())
    assert numba.njit(lambda size: 2 * part(size))(3) == 6
    [compiled] = part.overloads.values()
    assert (not list(compiled.library.get_defined_functions())) == is_left_out
    assert gc.isenabled()


@pytest.mark.slow
def test_without_a_home_the_cache_goes_to_a_private_temporary_folder_or_nowhere(tmp_path):
    write_package(tmp_path, 1)
    (tmp_path / "file").touch()
    env = environment(XDG_CACHE_HOME=str(tmp_path / "file"), TMPDIR=str(tmp_path))
    assert [run_python(RUN, tmp_path, env) for _ in range(2)] == ["1 0", "1 1"]
    (tmp_path / f"clnc-d2d-{os.getuid()}").chmod(0o777)
    assert run_python(RUN, tmp_path, env) == "1 0"


def test_the_first_compile_is_announced_once_and_a_warm_cache_is_silent(tmp_path):
    code = """
import sys
sys.stderr = sys.stdout
import numpy
from d2d_env.coding.bits import pack
pack(numpy.eye(2)), pack(numpy.eye(2, dtype=int))"""
    env = environment(XDG_CACHE_HOME=str(tmp_path))
    assert [run_python(code, env=env).count("Compiling") for _ in range(2)] == [1, 0]


def names_in(tree):
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def unfollowed_names(module, source):
    """The names of ours that a kernel, or a constant, takes by an import that the cache misses."""
    tree, followed, missed = ast.parse(source), followed_imports(module, source), set()
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            origin = getattr(node, "module", None) or alias.name
            is_ours = getattr(node, "level", 0) or origin.startswith(("d2d_env", "agents"))
            is_file = (ROOT / f"{origin.replace('.', '/')}.py").is_file()
            is_followed = isinstance(node, ast.ImportFrom) and origin in followed and is_file
            if is_ours and not is_followed:
                missed.add(alias.asname or alias.name.partition(".")[0])
    compiled = [
        statement
        for node in tree.body
        if {"kernel", "inner_kernel", "leaf_kernel", "inlined"}
        & set(map(ast.unparse, getattr(node, "decorator_list", [])))
        for statement in node.body
    ]
    used = set().union(*map(names_in, compiled))
    for node in reversed(tree.body):  # A constant passes on what it was made from.
        if isinstance(node, ast.Assign) and names_in(node.targets[0]) & used:
            used |= names_in(node.value)
    return missed & used


def test_kernels_import_in_the_one_form_that_the_cache_follows():
    files = [path for package in ("d2d_env", "agents") for path in (ROOT / package).rglob("*.py")]
    found = {
        str(path): unfollowed_names(path.relative_to(ROOT).parts[0], path.read_text("utf-8"))
        for path in files
    }
    assert len(found) > 50 and {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("from d2d_env.coding import bits", "bits"),
        ("import d2d_env.coding.bits", "d2d_env"),
        ("import d2d_env.coding.bits as bits", "bits"),
        ("from .bits import pack", "pack"),
        ("from d2d_env import spaces", "spaces"),
        ("if True:\n    from d2d_env.coding.bits import pack", "pack"),
    ],
)
def test_any_other_form_is_caught(statement, name):
    assert unfollowed_names("agents", f"{statement}\n@kernel\ndef f():\n    {name}.x()") == {name}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.slow
def test_a_damaged_file_in_the_cache_is_compiled_again(tmp_path, suffix):
    env = environment(XDG_CACHE_HOME=str(tmp_path / "cache"))
    write_package(tmp_path, 1)
    run_python(RUN, tmp_path, env)
    for file in (tmp_path / "cache").rglob(f"*.{suffix}"):
        file.write_bytes(b"")
    assert [run_python(RUN, tmp_path, env) for _ in range(2)] == ["1 0", "1 1"]
