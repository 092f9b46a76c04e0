import numpy as np
import pytest

from app.runtime import native

SOURCE = """#include "native.h"
API void fill(int64_t count, real *values) { while (count--) values[count] = VALUE; }
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a cache"))
    path = tmp_path / "fill.c"
    path.write_text(SOURCE)
    return path


def filled(source, value):
    native.load.cache_clear()
    values = np.zeros(3)
    native.load(source, VALUE=value).fill(3, values)
    return values.tolist()


def test_a_kernel_is_built_once_for_each_source_and_macro(source, tmp_path):
    assert [filled(source, value) for value in (2, 3, 2)] == [[2] * 3, [3] * 3, [2] * 3]
    assert len(list(tmp_path.rglob("*.so"))) == 2
    source.write_text(SOURCE.replace("= VALUE", "= -VALUE"))
    assert filled(source, 2) == [-2] * 3


def test_a_cache_that_cannot_be_written_is_no_obstacle(source, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(source / "under a file"))
    assert filled(source, 2) == [2] * 3


def test_a_missing_compiler_is_named(source, monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    with pytest.raises(native.CompileError, match="no-such-cc"):
        filled(source, 2)


def test_an_array_of_the_wrong_type_never_reaches_c(source):
    with pytest.raises(TypeError, match="float64"):
        native.load(source, VALUE=1).fill(3, np.zeros(3, np.float32))
