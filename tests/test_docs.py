"""The examples, and the code and commands in the manual, really run."""

import doctest
import inspect
import re
import runpy
import shlex
from pathlib import Path

import gymnasium as gym
import nbclient
import nbformat
import pytest

import agents
import d2d_env
from d2d_env import Scenario
from tests.playing import run_python
from train.cli import build_parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs" / "index.md"})]
# The README's commands run too, cut short.
SHORTENED = {
    "compare": "--episodes 2",
    "train": "--steps 100 --episodes 1",
    "reproduce": "--episodes 1 --policies idnc --jobs 1",
    "watch": "--frames 2",
    "suite": "--episodes 1 --jobs 1 --policies search",
}
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
# So that tuning the rivals is quick.
SMALLER = {
    "own_value.py": {"SCENARIO": "tiny", "SIZE": 5},
    "five_runs.py": {"SCENARIOS": ["tiny", "playground"]},
}
# These learners finish no episode until they have had so many steps.
FEWEST_STEPS = {"five_runs.py": 4000, "own_layers.py": 4000, "per_device_ppo.py": 300_000}


def text_of(page):
    return page.read_text(encoding="utf-8")


def shortened(code):
    return re.sub(r"episodes=\d00", "episodes=2", re.sub(r"\b\d+0_000\b", "200", code))


def commands_in(page):
    joined = text_of(page).replace("\\\n", " ")
    return [
        shlex.split(line, comments=True) for line in re.findall(r"^clnc-d2d (.*)", joined, re.M)
    ]


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
@pytest.mark.slow
def test_each_example_runs_to_its_result(script, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main = runpy.run_path(str(script))["main"]
    trains = "STEPS" in main.__globals__
    shorter = {"STEPS": FEWEST_STEPS.get(script.name, 200), "EPISODES": 1, "CURVE_EPISODES": 1}
    main.__globals__.update(shorter | SMALLER.get(script.name, {}))
    main()
    printed = capsys.readouterr().out
    assert re.search(r"(?i)median|mean|all scenarios|all files after", printed)
    assert "unfinished" not in printed.lower()
    assert not trains or any(path.suffix in (".zip", ".pt") for path in tmp_path.glob("results/*"))
    assert {path.name for path in tmp_path.iterdir()} <= {"results"}


def test_the_index_of_the_examples_has_each_one():
    index = text_of(ROOT / "examples" / "README.md")
    assert [script.name for script in EXAMPLES if f"({script.name})" not in index] == []


@pytest.mark.slow
@pytest.mark.parametrize("place", range(3))
def test_each_program_of_the_readme_runs_alone(place, tmp_path):
    programs = re.findall(r"```python\n(.*?)```", text_of(PAGES[0]), re.S)
    assert len(programs) == 3 and run_python(shortened(programs[place]), cwd=tmp_path)


@pytest.mark.slow
def test_the_notebook_shows_its_figures_and_table_in_a_fresh_kernel(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    nbclient.execute(notebook, timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.output_type == "stream"] == []
    assert sum("image/png" in output.data for output in outputs) == 2
    assert "ratio to clnc" in outputs[-1].data["text/plain"] and "arning" not in str(outputs[-2:])


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_each_pages_code_runs_its_commands_parse_and_its_links_exist(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", text_of(page), re.S):
        exec(shortened(block), names)
    for words in commands_in(page):
        build_parser().parse_args(words)
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", text_of(target), re.M) if anchor else []
        slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        assert not anchor or anchor in slugs, f"{file}#{anchor}"


@pytest.mark.slow
def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = commands_in(PAGES[0])
    assert commands
    for words in commands:
        assert main([*words, *SHORTENED[words[0]].split()]) == 0


def test_the_manual_names_every_argument_policy_and_public_name():
    manual = "".join(map(text_of, PAGES))
    names = [*vars(Scenario()), *agents.POLICY_NAMES, *agents.__all__, *d2d_env.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", manual)] == []


def public_names():
    for package in (d2d_env, agents):
        for name in package.__all__:
            yield name, (value := getattr(package, name))
            if inspect.isclass(value) and name not in ("GraphPolicy", "SB3VecEnv", "D2DVectorEnv"):
                for member, method in inspect.getmembers(value, inspect.isroutine):
                    owner = next(kind for kind in value.__mro__ if member in vars(kind))
                    is_own = owner is value or owner.__name__ in ("SingleEnv", "ResultMethods")
                    is_own &= value is not agents.Suite or owner is value
                    is_usual = member in ("reset", "step", "render", "close")
                    if is_own and member[0] != "_" and not is_usual and callable(method):
                        yield f"{name}.{member}", method


PUBLIC = dict(public_names())


def test_the_index_has_each_public_name_and_no_other():
    listed = re.findall(r"^\| `(.+?)` \| \S", text_of(ROOT / "docs" / "reference.md"), re.M)
    assert sorted(listed) == sorted(PUBLIC)


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_a_docstring_gives_each_argument_and_the_result_and_its_example_runs(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    described = re.findall(r"^ +\**(\w+): ", text, re.M)
    assert [one for one in signature.parameters if one not in ("self", *described)] == []
    has_result = not inspect.isclass(PUBLIC[name]) and signature.return_annotation is not None
    assert ("Returns:" in text) == has_result
    example = doctest.DocTestParser().get_doctest(text, PUBLIC | {"gymnasium": gym}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_the_readme_opens_with_a_small_gif():
    first_picture = re.search(r"!\[.*?\]\((.*?)\)", text_of(PAGES[0]), re.S)[1]
    assert first_picture.endswith(".gif") and (ROOT / first_picture).stat().st_size < 1.5e6
