"""The one loader of configs and layouts."""

import pytest

from corrcomb import InputError
from corrcomb.yaml_files import read_yaml

DOUBLING = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(30))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(2000))
FAULTS = {
    "a key twice": ("lag: 1\nstep: 2\nlag: 2", "line 3: 'lag' is given twice.*on line 1"),
    "once in quotes": ("lag: 1\n'lag': 2", "line 2: 'lag' is given twice"),
    "deep down": ("a: {b: [{c: {d: {e: {f: 1,\n  f: 2}}}}]}", "line 2: 'f' is given twice"),
    "a mapping in itself": ("a: 1\nb: &own\n  c: *own", r"line 3: \*own refers to itself"),
    "a list in itself": ("&own [1, [*own]]", r"line 1: \*own refers to itself"),
    "merged into itself": ("a: &own\n  <<: *own", r"line 2: \*own refers to itself"),
    "brackets": ("a: " + "[" * 100_000, "line 1: .*nest"),
    "a chain of aliases": (CHAIN, r"line \d\d: this is nested more than 40"),
    "aliases that double": (DOUBLING, r"line \d\d: this stands for more than 1,000,000"),
    "an open bracket": ("a: 1\nb: [1, 2\nc: 3", "line 3: not valid YAML"),
    "a tab": ("a:\n\tb: 1", "line 2: not valid YAML.*Indent with spaces"),
    "an unknown alias": ("a: *other", "line 1: not valid YAML"),
    "a list as a key": ("[a]: 1", "line 1: not valid YAML"),
    "a control character": ("a: \x01", "not valid YAML"),
}


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_line(fault, as_text):
    text, message = FAULTS[fault]
    with pytest.raises(InputError, match=f"^own.yaml.*{message}"):
        read_yaml(text, "own.yaml", as_text=as_text)


def test_an_alias_may_repeat_a_value_and_a_merged_key_may_be_overruled():
    content = read_yaml("a: &span {start: 1, end: 2}\nb: {<<: *span, end: 3}", "own.yaml").content
    assert content == {"a": {"start": 1, "end": 2}, "b": {"start": 1, "end": 3}}


def test_scalars_stay_text_if_asked():
    assert read_yaml("[no, 01]", "own.yaml", as_text=True).content == ["no", "01"]
    assert read_yaml("[no, 01]", "own.yaml").content == [False, 1]


def test_the_lines_of_keys_and_values():
    file = read_yaml("a: x\nb:\n  - x\n  - c: y", "own.yaml")
    assert file.find(["b", "1", "c"]) == (3, 4)
    assert file.find(["b", "7"]) == (1, 2)
    assert file.first_lines == {"a": 1, "x": 1, "b": 2, "c": 4, "y": 4}
