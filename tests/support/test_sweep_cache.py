"""An edit to the user's code is never answered from the cache, and nothing else is recomputed."""

import importlib
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from qiskit_aer.noise import depolarizing_error

import qrc_qiskit as qrc

FILES = {
    "gains.py": "GAIN = {k}\ndef gain(): return {k}",
    "relay.py": "def gain():\n    import gains\n    return gains.GAIN",
    "kit/__init__.py": "",
    "kit/inner.py": "GAIN = {k}",
    "kit/outer.py": "def gain():\n    from . import inner\n    return inner.GAIN",
    "shapes.py": "class Base:\n    def gain(self): return {k}",
    "settings.py": "import time\nSTARTED = time.time_ns()\nGAIN = 0",
}
CALL = "\nwork = lambda x: "
# Each script defines `work`, which gives k, and may define `item`.
SCRIPTS = {
    "module": f"import gains{CALL}gains.GAIN",
    "getattr": f"import gains\nitem = 'GAIN'{CALL}getattr(gains, x)",
    "module's function": f"from gains import gain{CALL}gain()",
    "submodule": f"import kit.inner{CALL}kit.inner.GAIN",
    "inner import": "def work(x):\n    from gains import GAIN\n    return GAIN",
    "import of an import": f"import relay{CALL}relay.gain()",
    "relative import": f"from kit import outer{CALL}outer.gain()",
    "assigned": f"import settings\nsettings.GAIN = {{k}}{CALL}settings.GAIN",
    "module as item": f"import settings as item\nitem.GAIN = {{k}}{CALL}x.GAIN",
    "method": f"class A:\n    def gain(self): return {{k}}{CALL}A().gain()",
    "attribute": f"class A:\n    gain = {{k}}{CALL}A.gain",
    "init": f"class A:\n    def __init__(self): self.gain = {{k}}{CALL}A().gain",
    "property": f"class A:\n    gain = property(lambda self: {{k}}){CALL}A().gain",
    "cached": f"class A:\n    gain = functools.cached_property(lambda self: {{k}}){CALL}A().gain",
    "static": f"class A:\n    gain = staticmethod(lambda: {{k}}){CALL}A.gain()",
    "base": f"import shapes\nclass A(shapes.Base): pass{CALL}A().gain()",
    "item": f"class A:\n    def gain(self): return {{k}}\nitem = [A()]{CALL}x[0].gain()",
    "callable": "class A:\n    g = lambda s: {k}\n    __call__ = lambda s, x: s.g()\nwork = A()",
    "dataclass": f"@dataclasses.dataclass\nclass A:\n    gain: int = {{k}}{CALL}A().gain",
    "enum": f"class A(enum.Enum):\n    GAIN = {{k}}{CALL}A.GAIN.value",
    "abstract": f"class A(abc.ABC):\n    def gain(self): return {{k}}{CALL}A().gain()",
    "held": f"def f(): return {{k}}\nbox = types.SimpleNamespace(f=f){CALL}box.f()",
    "memoised": f"@functools.cache\ndef f(): return {{k}}{CALL}f()",
    "decorated": f"@contextlib.contextmanager\ndef f(): yield {{k}}{CALL}f().__enter__()",
    "function attribute": f"def f(): pass\nf.gain = {{k}}{CALL}f.gain",
    "cycle": f"ring = [{{k}}]\nring.append(ring){CALL}ring[1][0]",
    "numba": f"import numba\n@numba.njit\ndef f(): return {{k}}{CALL}f.py_func()",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Write the user's modules with some k, as a new session would find them."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "kit").mkdir()

    def forget():
        for name in FILES:
            sys.modules.pop(name[:-3].replace("/", ".").removesuffix(".__init__"), None)

    def write(k):
        forget()
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.format(k=k))
        importlib.invalidate_caches()

    yield write
    forget()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SCRIPTS)
def test_an_edit_is_seen_and_its_undoing_is_too(name, project, tmp_path):
    for k in (2, 3, 2):
        project(k)
        script = {"__name__": "__main__", "item": 0}
        exec("import abc, contextlib, dataclasses, enum, functools, types", script)
        exec(SCRIPTS[name].format(k=k), script)
        assert qrc.sweep(script["work"], [script["item"]], cache=tmp_path / "cache") == [k]
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_workers_do_not_keep_the_old_module(project):
    for k in (2, 3):
        project(k)
        gains = importlib.import_module("gains")
        assert qrc.sweep(lambda _, gains=gains: gains.GAIN, range(4), jobs=2) == [k] * 4


def test_another_process_resumes_after_an_edit_elsewhere_in_the_script(tmp_path):
    code = (
        "import dataclasses, numpy as np, qrc_qiskit as qrc\n"
        "@dataclasses.dataclass\n"
        "class Trial:\n"
        "    names: set\n"
        "def work(item):\n"
        "    print('computed')\n"
        "    return np.size(item[1]) in {'a', 'b', 'c'}\n"
        "items = [(Trial(set('abcdef')), np.ones(3), qrc.preset('k9'), qrc.Shadows(9))]\n"
        "qrc.sweep(work, items, cache='cache')\n"
    )
    outputs = []
    for seed in "12":
        (tmp_path / "job.py").write_text("\n" * int(seed) + code + f"title = {seed}")
        settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONHASHSEED": seed}, "text": True}
        outputs.append(subprocess.check_output([sys.executable, "job.py"], **settings))
    assert outputs == ["computed\n", ""]


@pytest.mark.filterwarnings("error::qrc_qiskit.QRCWarning")
def test_libraries_objects_are_told_apart(tmp_path):
    makers = [
        lambda k: depolarizing_error(k / 10, 1),
        lambda k: pd.DataFrame({"a": [k], "b": ["text"], "c": [pd.Timestamp("2020")]}),
        lambda k: qrc.QRCRegressor(seed=k),
        lambda k: qrc.preset(f"k{k}").step_circuit(),
        np.random.default_rng,
    ]
    items = [make(k) for make in makers for k in (3, 5)]
    for _ in range(2):
        qrc.sweep(callable, items, jobs=1, cache=tmp_path)
        assert len(list(tmp_path.iterdir())) == len(items)


def test_what_the_cache_cannot_see_draws_a_warning(tmp_path):
    numbers = (k for k in range(3))
    with pytest.warns(qrc.QRCWarning, match="cannot see inside a generator"):
        qrc.sweep(lambda _: next(numbers), [0], cache=tmp_path)
